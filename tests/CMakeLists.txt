add_library(test_app STATIC app/commands.cpp app/device_setup.cpp app/resources.cpp)
target_include_directories(test_app PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_app PUBLIC copyguard_base)

copyguard_add_shader(demo_records ${CMAKE_CURRENT_SOURCE_DIR}/shaders/demo_records.comp)
add_executable(copyguard_demo demo/demo.cpp ${COPYGUARD_GENERATED}/demo_records.inc)
target_link_libraries(copyguard_demo PRIVATE test_app)

find_library(COPYGUARD_SAFE_STRUCT VulkanSafeStruct ${sdk_search} PATH_SUFFIXES lib lib/${CMAKE_LIBRARY_ARCHITECTURE} REQUIRED)
copyguard_add_layer(VkLayer_simulated_device sim/VkLayer_simulated_device.json.in ${CMAKE_CURRENT_BINARY_DIR}/layers
  sim/commands.cpp sim/entry.cpp sim/physical_device.cpp sim/queues.cpp sim/resources.cpp ../src/layer/chain_copy.cpp)
target_include_directories(VkLayer_simulated_device PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(VkLayer_simulated_device PRIVATE ${COPYGUARD_SAFE_STRUCT})
add_dependencies(VkLayer_simulated_device copyguard_generated)

add_library(sim_access INTERFACE)
target_compile_definitions(sim_access INTERFACE SIMULATED_DEVICE_LIBRARY="$<TARGET_FILE:VkLayer_simulated_device>")
add_dependencies(sim_access VkLayer_simulated_device VkLayer_copyguard)

copyguard_add_shader(empty ${CMAKE_CURRENT_SOURCE_DIR}/shaders/empty.comp)
add_executable(copyguard_bench bench/bench.cpp bench/loads.cpp ${COPYGUARD_GENERATED}/empty.inc)
target_link_libraries(copyguard_bench PRIVATE test_app sim_access)

add_executable(scenario cli/scenario.cpp)
target_link_libraries(scenario PRIVATE test_app sim_access)

find_package(GTest REQUIRED)
add_executable(unit_tests unit/address_space_test.cpp unit/message_test.cpp)
target_link_libraries(unit_tests PRIVATE copyguard_state copyguard_messages GTest::gtest_main)

copyguard_add_shader(probe_compute ${CMAKE_CURRENT_SOURCE_DIR}/shaders/probe.comp)
copyguard_add_shader(probe_vertex ${CMAKE_CURRENT_SOURCE_DIR}/shaders/probe.vert)
file(GLOB layer_tests CONFIGURE_DEPENDS layer/*.cpp)
add_executable(layer_tests ${layer_tests} ${COPYGUARD_GENERATED}/probe_compute.inc ${COPYGUARD_GENERATED}/probe_vertex.inc)
target_link_libraries(layer_tests PRIVATE test_app sim_access GTest::gtest_main)

# Optimizing these would take longer than it saves.
foreach(target scenario unit_tests layer_tests)
  target_compile_options(${target} PRIVATE -O0)
endforeach()
set_source_files_properties(layer/oracle_test.cpp PROPERTIES COMPILE_OPTIONS -O1)

include(Suites.cmake)
