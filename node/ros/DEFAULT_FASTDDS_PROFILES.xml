<?xml version="1.0"?>
<!--
  Fast DDS reads this from the working folder, so it holds for this package's tests alone. Version 2
  looks for the name of the link beside it.

  It has the nodes of one test talk as separate programs do. Within a process Fast DDS otherwise takes
  a short cut on which a reader cannot ask for what it missed, so a client that is discovered while
  its server is answering others can lose its first reply.
-->
<dds xmlns="http://www.eprosima.com">
  <library_settings>
    <intraprocess_delivery>OFF</intraprocess_delivery>
  </library_settings>
</dds>
