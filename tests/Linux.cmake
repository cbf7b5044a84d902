# The test programs that only Linux has, and its suites.

find_library(COPYGUARD_SAFE_STRUCT VulkanSafeStruct ${sdk_search} PATH_SUFFIXES lib lib/${CMAKE_LIBRARY_ARCHITECTURE} REQUIRED)
copyguard_add_layer(VkLayer_simulated_device sim/VkLayer_simulated_device.json.in ${CMAKE_CURRENT_BINARY_DIR}/layers
  sim/commands.cpp sim/copies.cpp sim/entry.cpp sim/handles.cpp sim/physical_device.cpp sim/profiling.cpp
  sim/queues.cpp sim/resources.cpp)
target_include_directories(VkLayer_simulated_device PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(VkLayer_simulated_device PRIVATE copyguard_chains ${COPYGUARD_SAFE_STRUCT})
target_precompile_headers(VkLayer_simulated_device PRIVATE sim/sim.h)
add_dependencies(VkLayer_simulated_device generate_rules)

target_compile_definitions(sim_access INTERFACE SIMULATED_DEVICE_LIBRARY="$<TARGET_FILE:VkLayer_simulated_device>")
add_dependencies(sim_access VkLayer_simulated_device)

add_executable(copyguard_bench bench/bench.cpp bench/loads.cpp)
add_dependencies(copyguard_bench test_shaders)
target_link_libraries(copyguard_bench PRIVATE test_app sim_access)

add_executable(scenario_no_pie)
target_link_libraries(scenario_no_pie PRIVATE scenario_code)
target_link_options(scenario_no_pie PRIVATE -no-pie)
add_dependencies(scenario scenario_no_pie)

find_package(GTest REQUIRED)
add_executable(unit_tests unit/address_history_test.cpp unit/address_space_test.cpp unit/capture_test.cpp
  unit/function_names_test.cpp unit/message_test.cpp unit/wildcards_test.cpp)
target_link_libraries(unit_tests PRIVATE copyguard_state copyguard_capture_format copyguard_suppressions GTest::gtest_main)
target_include_directories(unit_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(unit_tests PRIVATE -O0)

file(GLOB layer_tests CONFIGURE_DEPENDS layer/*.cpp)
target_sources(layer_tests PRIVATE ${layer_tests})
set_source_files_properties(layer/oracle_test.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)

include(Suites.cmake)
