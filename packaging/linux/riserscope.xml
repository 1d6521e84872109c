<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-ni-tdms">
    <comment>TDMS measurement record</comment>
    <glob pattern="*.tdms"/>
  </mime-type>
  <mime-type type="text/x-ni-lvm">
    <comment>LabVIEW measurement record</comment>
    <sub-class-of type="text/plain"/>
    <glob pattern="*.lvm"/>
  </mime-type>
  <mime-type type="application/x-universal-file-format">
    <comment>Universal File Format record</comment>
    <glob pattern="*.uff"/>
    <glob pattern="*.unv"/>
  </mime-type>
</mime-info>
