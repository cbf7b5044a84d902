# The test programs that only Linux has, and its suites.

find_library(COPYGUARD_SAFE_STRUCT VulkanSafeStruct ${sdk_search} PATH_SUFFIXES lib lib/${CMAKE_LIBRARY_ARCHITECTURE} REQUIRED)
file(GLOB sim_sources CONFIGURE_DEPENDS sim/*.cpp)
copyguard_add_layer(VkLayer_simulated_device sim/VkLayer_simulated_device.json.in ${CMAKE_CURRENT_BINARY_DIR}/layers
  ${sim_sources})
target_include_directories(VkLayer_simulated_device PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(VkLayer_simulated_device PRIVATE copyguard_base_chains ${COPYGUARD_SAFE_STRUCT})
target_precompile_headers(VkLayer_simulated_device PRIVATE sim/sim.h)
add_dependencies(VkLayer_simulated_device generate_rules)

target_compile_definitions(sim_access INTERFACE SIMULATED_DEVICE_LIBRARY="$<TARGET_FILE:VkLayer_simulated_device>")
add_dependencies(sim_access VkLayer_simulated_device)

add_executable(copyguard_bench bench/annotation_loads.cpp bench/bench.cpp bench/draw_loads.cpp bench/host_loads.cpp
  bench/loads.cpp bench/poll_load.cpp bench/shader_loads.cpp)
add_dependencies(copyguard_bench test_shaders)
target_link_libraries(copyguard_bench PRIVATE test_app sim_access)

add_executable(scenario_no_pie)
target_link_libraries(scenario_no_pie PRIVATE scenario_code)
target_link_options(scenario_no_pie PRIVATE -no-pie)
add_dependencies(scenario scenario_no_pie)

find_package(GTest REQUIRED)
add_executable(unit_tests unit/address_history_test.cpp unit/address_space_test.cpp unit/capture_test.cpp
  unit/function_names_test.cpp unit/message_test.cpp unit/newer_libc.cpp unit/spirv_test.cpp unit/spirv_tools.cpp
  unit/range_set_test.cpp unit/saturation_test.cpp unit/wildcards_test.cpp)
find_library(COPYGUARD_SPIRV_TOOLS SPIRV-Tools ${sdk_search} PATH_SUFFIXES lib lib/${CMAKE_LIBRARY_ARCHITECTURE} REQUIRED)
target_link_libraries(unit_tests PRIVATE copyguard_vulkan_objects copyguard_base_capture_format copyguard_base_suppressions copyguard_features_shaders_spirv
  ${COPYGUARD_SPIRV_TOOLS} GTest::gtest_main)
add_dependencies(unit_tests test_shaders)
target_include_directories(unit_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(unit_tests PRIVATE -O0)

file(GLOB layer_tests CONFIGURE_DEPENDS layer/*.cpp)
# Only the tests with threads run under TSan, and compiling the rest would take minutes.
if(COPYGUARD_SANITIZE STREQUAL thread)
  foreach(source ${layer_tests})
    file(STRINGS ${source} threaded REGEX "^TEST.*\\(Threads,")
    if(source MATCHES "_test\\.cpp$" AND NOT threaded)
      list(REMOVE_ITEM layer_tests ${source})
    endif()
  endforeach()
endif()
target_sources(layer_tests PRIVATE ${layer_tests})
target_link_libraries(layer_tests PRIVATE copyguard_base_messages)
set_source_files_properties(layer/findings.cpp layer/oracle_test.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)

# test_guide.py builds these against the installed package. This target only tells clang-tidy how.
set(example ${PROJECT_SOURCE_DIR}/docs/example)
file(GLOB guide_sources CONFIGURE_DEPENDS ${example}/*.cpp everyday/*.cpp)
file(GLOB guide_shaders CONFIGURE_DEPENDS ${example}/*.comp everyday/*.comp)
add_library(guide_for_linting OBJECT EXCLUDE_FROM_ALL ${guide_sources})
set_target_properties(guide_for_linting PROPERTIES UNITY_BUILD OFF)
target_include_directories(guide_for_linting SYSTEM PRIVATE ${Vulkan_INCLUDE_DIR} ${COPYGUARD_VMA_INCLUDE})
target_include_directories(guide_for_linting PRIVATE ${example} ${COPYGUARD_GENERATED})
target_link_libraries(guide_for_linting PRIVATE copyguard::annotations)
foreach(shader ${guide_shaders})
  cmake_path(GET shader FILENAME name)
  copyguard_add_shader(${name} ${shader})
  copyguard_needs_generated(guide_for_linting ${name} ${COPYGUARD_GENERATED}/${name}.inc)
endforeach()

include(Suites.cmake)
