# The test programs and suites of the cross build, which scripts/windows runs under Wine.

# The simulated device needs a driver that has the KHR commands, and Wine does not pass them on.
target_compile_definitions(sim_access INTERFACE SIMULATED_DEVICE_LIBRARY="")
# Wine's dbghelp reads no later DWARF, and misplaces relative paths.
foreach(target copyguard_demo scenario_code)
  target_compile_options(${target} PRIVATE -gdwarf-4 -g1 -fdebug-prefix-map=${PROJECT_SOURCE_DIR}=${PROJECT_SOURCE_DIR})
endforeach()

set(COPYGUARD_GOOGLETEST /usr/src/googletest/googletest CACHE PATH "GoogleTest's sources")
add_library(cross_gtest STATIC ${COPYGUARD_GOOGLETEST}/src/gtest-all.cc ${COPYGUARD_GOOGLETEST}/src/gtest_main.cc)
target_include_directories(cross_gtest SYSTEM PUBLIC ${COPYGUARD_GOOGLETEST}/include PRIVATE ${COPYGUARD_GOOGLETEST})
target_compile_options(cross_gtest PRIVATE -O0 -w)
add_library(GTest::gtest_main ALIAS cross_gtest)

target_sources(layer_tests PRIVATE layer/annotations_test.cpp layer/emulation_test.cpp layer/harness.cpp
  layer/memory_records_test.cpp layer/reference_copy_test.cpp layer/report_test.cpp layer/threads_test.cpp
  layer/hazards.cpp layer/streaming.cpp layer/shader_writers_test.cpp layer/host_in_flight_test.cpp
  layer/host_overwrites_test.cpp layer/uninitialized_test.cpp layer/renderer.cpp layer/renderer_test.cpp)

add_library(stand_in_loader MODULE windows/stand_in_loader.cpp)
target_link_libraries(stand_in_loader PRIVATE copyguard_base_system nlohmann_json::nlohmann_json)
set_target_properties(stand_in_loader PROPERTIES OUTPUT_NAME vulkan-1 LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_executable(helper windows/helper.cpp)
target_link_libraries(helper PRIVATE copyguard_base_system)
target_link_options(helper PRIVATE -municode)
foreach(target stand_in_loader helper)
  target_compile_options(${target} PRIVATE -O0)
endforeach()

set(environment
  COPYGUARD_BUILD_DIR=${PROJECT_BINARY_DIR}
  COPYGUARD_OBJDUMP=${CMAKE_OBJDUMP}
  PYTHONDONTWRITEBYTECODE=1
  PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/cli:${CMAKE_CURRENT_SOURCE_DIR}/windows)
foreach(module windows_command windows_layer)
  add_test(NAME ${module} COMMAND Python3::Interpreter -m unittest test_${module})
  set_tests_properties(${module} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900 FAIL_REGULAR_EXPRESSION "Ran 0 tests")
endforeach()
