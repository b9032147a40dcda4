module drinc

go 1.24.0
