package params

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"drinc/internal/paramfile"
	"drinc/params/internal/matrixtext"
)

// assign converts a value from a file or from ROS, checks it and stores it.
func (k Key) assign(field, value any) (err error) {
	switch field := field.(type) {
	case *bool:
		*field, err = toBool(value)
	case *string:
		*field, err = k.toString(value)
	case *[]string:
		*field, err = toNames(value)
	case *int:
		*field, err = k.toInt(value)
	case *[]int:
		*field, err = k.toInts(value)
	case *float64:
		*field, err = k.toFloat(value)
	case **float64:
		*field = new(float64)
		**field, err = k.toFloat(value)
	case *[]float64:
		*field, err = k.toVector(value)
	case **mat.Dense:
		*field, err = k.toMatrix(value)
	default:
		err = fmt.Errorf("the schema gives it the unsupported type %T", field)
	}
	return err
}

// rosValue is the inverse of assign.
func rosValue(field any) any {
	value := reflect.ValueOf(field).Elem()
	if kind := value.Kind(); (kind == reflect.Pointer || kind == reflect.Slice) && value.IsNil() {
		return nil
	}
	switch field := field.(type) {
	case *int:
		return int64(*field)
	case *[]int:
		if len(*field) == 1 {
			return int64((*field)[0])
		}
		list := make([]float64, len(*field))
		for i, whole := range *field {
			list[i] = float64(whole)
		}
		return list
	case **float64:
		return **field
	case **mat.Dense:
		rows := make([][]float64, (*field).RawMatrix().Rows)
		for i := range rows {
			rows[i] = (*field).RawRowView(i)
		}
		return matrixtext.Format(rows)
	}
	return value.Interface()
}

func isZero(field any) bool { return reflect.ValueOf(field).Elem().IsZero() }

// isEmpty reports a value that stands for leaving the key out.
func isEmpty(value any) bool {
	if text, ok := value.(string); ok {
		return strings.TrimSpace(text) == ""
	}
	items, isList := asList(value)
	return value == nil || isList && len(items) == 0
}

func isAuto(value any) bool {
	text, _ := value.(string)
	return strings.EqualFold(strings.TrimSpace(text), auto)
}

func asList(value any) ([]any, bool) {
	list := reflect.ValueOf(value)
	if list.Kind() != reflect.Slice {
		return nil, false
	}
	items := make([]any, list.Len())
	for i := range items {
		items[i] = list.Index(i).Interface()
	}
	return items, true
}

func toBool(value any) (bool, error) {
	truth, ok := paramfile.Bool(fmt.Sprint(value))
	if !ok {
		return false, fmt.Errorf("expected true or false, got %.40q", fmt.Sprint(value))
	}
	return truth, nil
}

var errBooleanName = errors.New("ROS reads y, n, yes, no, on and off as booleans; put the name in quotes")

func (k Key) toString(value any) (string, error) {
	if _, isList := asList(value); isList {
		return "", errors.New("expected one text, not a list")
	}
	if _, isBool := value.(bool); isBool {
		return "", errBooleanName
	}
	text := strings.TrimSpace(fmt.Sprint(value))
	if k.Choices == nil {
		return text, nil
	}
	at := slices.IndexFunc(k.Choices, func(choice string) bool { return strings.EqualFold(choice, text) })
	if at < 0 {
		return "", fmt.Errorf("expected one of %s, got %.40q", strings.Join(k.Choices, ", "), text)
	}
	return k.Choices[at], nil
}

func toNames(value any) ([]string, error) {
	items, isList := asList(value)
	if text, _ := value.(string); strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") { // as after --set
		for name := range strings.FieldsFuncSeq(text[1:len(text)-1], func(r rune) bool { return r == ',' }) {
			items = append(items, strings.Trim(name, ` "'`))
		}
	} else if !isList {
		items = []any{value}
	}
	names := make([]string, len(items))
	for i, item := range items {
		if _, isBool := item.(bool); isBool {
			return nil, errBooleanName
		}
		name, ok := item.(string)
		if !ok {
			return nil, errors.New("expected a list of names")
		}
		names[i] = strings.TrimSpace(name)
	}
	return names, nil
}

func (k Key) toInt(value any) (int, error) {
	if text, ok := value.(string); ok && len(text) > 1 && text[0] == '0' && strings.Trim(text, "0123456789") == "" {
		return 0, fmt.Errorf("ROS would read %.40s as octal; write it without the leading zero", text)
	}
	x, err := k.toFloat(value)
	if err == nil && (x != math.Trunc(x) || math.Abs(x) > 1<<53) {
		err = fmt.Errorf("expected a whole number, got %v", x)
	}
	return int(x), err
}

func (k Key) toInts(value any) ([]int, error) {
	if _, isList := asList(value); !isList && !strings.ContainsAny(strings.TrimSpace(fmt.Sprint(value)), "[,; \t\n") {
		whole, err := k.toInt(value)
		return []int{whole}, err
	}
	list, err := k.toVector(value)
	wholes := make([]int, len(list))
	for i := 0; i < len(list) && err == nil; i++ {
		wholes[i], err = k.toInt(list[i])
	}
	return wholes, err
}

func (k Key) toFloat(value any) (float64, error) {
	if _, isList := asList(value); isList {
		return 0, errors.New("expected one number, not a list")
	}
	x, err := matrixtext.Number(fmt.Sprint(value))
	if err != nil && k.Default == auto {
		return 0, fmt.Errorf("expected a number or auto: %w", err)
	}
	if err != nil {
		return 0, err
	}
	return x, k.checkRange(x)
}

func (k Key) checkRange(x float64) error {
	switch {
	case k.within.contains(x):
		return nil
	case math.IsInf(x, 0) || math.IsNaN(x):
		return fmt.Errorf("must be finite, got %v", x)
	}
	return fmt.Errorf("must be %v, got %.10g", k.within, x)
}

func (k Key) toVector(value any) ([]float64, error) {
	rows, err := k.toRows(value)
	if err != nil {
		return nil, err
	}
	vector, ok := matrixtext.Vector(rows)
	if !ok {
		return nil, fmt.Errorf("expected a list of numbers, got a %d×%d matrix", len(rows), len(rows[0]))
	}
	return vector, nil
}

func (k Key) toMatrix(value any) (*mat.Dense, error) {
	rows, err := k.toRows(value)
	if err != nil {
		return nil, err
	}
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...)), nil
}

// toRows returns at least one row, each of the same length.
func (k Key) toRows(value any) ([][]float64, error) {
	rows, err := matrixtext.Parse(matrixText(value))
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, errors.New("it holds no numbers")
	}
	for _, x := range slices.Concat(rows...) {
		if err := k.checkRange(x); err != nil {
			return nil, fmt.Errorf("each entry %w", err)
		}
	}
	return rows, nil
}

// matrixText writes a value back as text, so that one parser serves all forms.
// That also repairs MATLAB's unquoted [1, 1; 0, 1], which YAML cuts at the commas.
func matrixText(value any) string {
	items, isList := asList(value)
	if !isList {
		return fmt.Sprint(value)
	}
	texts := make([]string, len(items))
	allRows := true
	for i, item := range items {
		texts[i] = matrixText(item)
		allRows = allRows && len(strings.Fields(texts[i])) > 1 && !strings.ContainsAny(texts[i], ";[")
	}
	if allRows {
		return "[" + strings.Join(texts, "; ") + "]"
	}
	return "[" + strings.Join(texts, ", ") + "]"
}
