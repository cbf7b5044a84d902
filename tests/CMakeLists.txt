add_library(test_app STATIC app/commands.cpp app/device_setup.cpp app/resources.cpp)
target_include_directories(test_app PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_app PUBLIC copyguard_base)

foreach(shader demo_records.comp empty.comp probe.comp probe.vert)
  copyguard_add_shader(${shader} ${CMAKE_CURRENT_SOURCE_DIR}/shaders/${shader})
  list(APPEND shader_words ${COPYGUARD_GENERATED}/${shader}.inc)
endforeach()
add_custom_target(test_shaders DEPENDS ${shader_words})

add_executable(copyguard_demo demo/demo.cpp)
add_dependencies(copyguard_demo test_shaders)
target_link_libraries(copyguard_demo PRIVATE test_app)
target_compile_options(copyguard_demo PRIVATE -g1 -O0 -fdebug-prefix-map=${PROJECT_SOURCE_DIR}=.)

find_library(COPYGUARD_SAFE_STRUCT VulkanSafeStruct ${sdk_search} PATH_SUFFIXES lib lib/${CMAKE_LIBRARY_ARCHITECTURE} REQUIRED)
copyguard_add_layer(VkLayer_simulated_device sim/VkLayer_simulated_device.json.in ${CMAKE_CURRENT_BINARY_DIR}/layers
  sim/commands.cpp sim/copies.cpp sim/entry.cpp sim/handles.cpp sim/physical_device.cpp sim/profiling.cpp
  sim/queues.cpp sim/resources.cpp ../src/layer/chain_copy.cpp)
target_include_directories(VkLayer_simulated_device PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(VkLayer_simulated_device PRIVATE ${COPYGUARD_SAFE_STRUCT})
target_precompile_headers(VkLayer_simulated_device PRIVATE sim/sim.h)
add_dependencies(VkLayer_simulated_device copyguard_generated)

add_library(sim_access INTERFACE)
target_compile_definitions(sim_access INTERFACE SIMULATED_DEVICE_LIBRARY="$<TARGET_FILE:VkLayer_simulated_device>")
add_dependencies(sim_access VkLayer_simulated_device VkLayer_copyguard)

add_executable(copyguard_bench bench/bench.cpp bench/loads.cpp)
add_dependencies(copyguard_bench test_shaders)
target_link_libraries(copyguard_bench PRIVATE test_app sim_access)

add_library(uploader MODULE cli/uploader.cpp)
target_link_libraries(uploader PRIVATE copyguard_base)
target_compile_options(uploader PRIVATE -g1 -O2)

add_library(scenario_code OBJECT cli/scenario.cpp)
target_link_libraries(scenario_code PUBLIC test_app sim_access)
target_compile_options(scenario_code PRIVATE -g1)
target_compile_definitions(scenario_code PRIVATE UPLOADER_LIBRARY="$<TARGET_FILE:uploader>")
foreach(target scenario scenario_no_pie)
  add_executable(${target})
  target_link_libraries(${target} PRIVATE scenario_code)
endforeach()
target_link_options(scenario_no_pie PRIVATE -no-pie)
add_dependencies(scenario scenario_no_pie uploader)

find_package(GTest REQUIRED)
add_executable(unit_tests unit/address_history_test.cpp unit/address_space_test.cpp unit/capture_test.cpp
  unit/function_names_test.cpp unit/message_test.cpp ../src/cli/formats/function_names.cpp)
target_link_libraries(unit_tests PRIVATE copyguard_state copyguard_capture GTest::gtest_main)
target_include_directories(unit_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})

file(GLOB layer_tests CONFIGURE_DEPENDS layer/*.cpp)
add_executable(layer_tests ${layer_tests})
add_dependencies(layer_tests test_shaders)
target_link_libraries(layer_tests PRIVATE test_app sim_access GTest::gtest_main)

# Optimizing these would take longer than it saves.
foreach(target scenario_code unit_tests layer_tests)
  target_compile_options(${target} PRIVATE -O0)
endforeach()
set_source_files_properties(layer/oracle_test.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)
target_precompile_headers(layer_tests PRIVATE layer/harness.h)

include(Suites.cmake)
