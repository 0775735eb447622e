# The real programs, driven from Python. Each test class is one CTest test; exit status 77 means skipped.
file(GLOB scripts CONFIGURE_DEPENDS *_test.py)
foreach(script ${scripts})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${script})
  file(STRINGS ${script} classes REGEX "^class [A-Za-z0-9]+\\(Case[,)]")
  foreach(line ${classes})
    string(REGEX REPLACE "^class ([A-Za-z0-9]+).*" "\\1" class "${line}")
    add_test(NAME Cluster.${class} COMMAND /usr/bin/python3 -B ${script} ${class})
    set_tests_properties(Cluster.${class} PROPERTIES
      LABELS system TIMEOUT 300 SKIP_RETURN_CODE 77 ENVIRONMENT DMCAST_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  endforeach()
endforeach()
