add_library(test_app STATIC app/commands.cpp app/device_setup.cpp app/driver.cpp app/endless_shaders.cpp
  app/hardware.cpp app/pipelines.cpp app/resources.cpp app/${COPYGUARD_SYSTEM}.cpp)
target_include_directories(test_app PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_app PUBLIC copyguard_base_system copyguard::annotations)
set_source_files_properties(app/windows.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

include(Shaders.cmake)
add_dependencies(test_app test_shaders)

add_executable(copyguard_demo demo/demo.cpp)
add_dependencies(copyguard_demo test_shaders)
target_link_libraries(copyguard_demo PRIVATE test_app)
target_compile_options(copyguard_demo PRIVATE -g1 -O0 -fdebug-prefix-map=${PROJECT_SOURCE_DIR}=.)

add_library(sim_access INTERFACE)
add_dependencies(sim_access VkLayer_copyguard)

add_library(uploader MODULE cli/uploader.cpp)
target_link_libraries(uploader PRIVATE copyguard_base)
target_compile_options(uploader PRIVATE -g1 -O2)

add_library(scenario_code OBJECT cli/scenario.cpp)
target_link_libraries(scenario_code PUBLIC test_app sim_access)
target_compile_options(scenario_code PRIVATE -g1)
target_compile_definitions(scenario_code PRIVATE UPLOADER_LIBRARY="$<TARGET_FILE:uploader>")
add_executable(scenario)
target_link_libraries(scenario PRIVATE scenario_code)
add_dependencies(scenario uploader)

add_executable(layer_tests)
if(WIN32)
  include(windows/Windows.cmake)
else()
  include(Linux.cmake)
endif()

add_dependencies(layer_tests test_shaders)
target_link_libraries(layer_tests PRIVATE test_app sim_access GTest::gtest_main)
target_compile_definitions(layer_tests PRIVATE TEST_SHADERS="${CMAKE_CURRENT_SOURCE_DIR}/shaders")
target_precompile_headers(layer_tests PRIVATE layer/harness.h)

# Optimizing these would take longer than it saves.
foreach(target scenario_code layer_tests)
  target_compile_options(${target} PRIVATE -O0)
endforeach()
