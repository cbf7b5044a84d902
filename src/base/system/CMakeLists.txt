# Without the precompiled header, because these files set macros that the system's headers have to see first.
file(GLOB sources CONFIGURE_DEPENDS ${COPYGUARD_SYSTEM}/*.cpp)
add_library(copyguard_base_system STATIC ${sources})
target_include_directories(copyguard_base_system SYSTEM PRIVATE ${COPYGUARD_SYSTEM_INCLUDE})
target_link_libraries(copyguard_base_system PUBLIC copyguard_base PRIVATE ${COPYGUARD_SYSTEM_LIBRARIES})
# Only the command starts programs, and a layer should not link the code for that.
set_source_files_properties(${COPYGUARD_SYSTEM}/children.cpp linux/watcher.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
