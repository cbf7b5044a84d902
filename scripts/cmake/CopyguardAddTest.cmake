# copyguard_add_test(NAME name COMMAND program [args...] [OPTIONS run-options...] [LAUNCHER command...]
#                    [WORKING_DIRECTORY dir])
# Adds a CTest test that fails if the program does, or if Copyguard finds an error. `program` may be a target.
# LAUNCHER goes directly before the program, inside `copyguard run`.
function(copyguard_add_test)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "NAME;WORKING_DIRECTORY" "COMMAND;OPTIONS;LAUNCHER")
  if(NOT arg_NAME OR "${arg_COMMAND}" STREQUAL "" OR DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "usage: copyguard_add_test(NAME name COMMAND program [args...] [OPTIONS ...] [LAUNCHER ...] [WORKING_DIRECTORY dir])")
  endif()
  list(POP_FRONT arg_COMMAND program)
  if(TARGET ${program})
    set(program $<TARGET_FILE:${program}>)
  endif()
  if(NOT arg_WORKING_DIRECTORY)
    set(arg_WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  endif()
  add_test(NAME ${arg_NAME}
           COMMAND $<TARGET_FILE:copyguard::copyguard> run "--test-name=${arg_NAME}" ${arg_OPTIONS}
                   -- ${arg_LAUNCHER} ${program} ${arg_COMMAND}
           WORKING_DIRECTORY ${arg_WORKING_DIRECTORY})
endfunction()
