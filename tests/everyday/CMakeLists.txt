# Built by test_guide.py, with the guide's example from the installed package.
cmake_minimum_required(VERSION 3.25)
project(everyday_bugs LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 20)

add_subdirectory(${EXAMPLE} example)
add_executable(everyday_bugs main.cpp page_bugs.cpp texture_bugs.cpp)
target_include_directories(everyday_bugs PRIVATE ${EXAMPLE})
target_link_libraries(everyday_bugs PRIVATE gpu)
foreach(shader ${EXAMPLE}/write_records.comp std140_records.comp read_by_address.comp read_by_descriptor.comp)
  add_shader(everyday_bugs ${shader})
endforeach()
