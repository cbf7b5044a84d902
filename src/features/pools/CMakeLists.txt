copyguard_add_feature(USES tracking)

# The header for applications, which the CMake package offers as copyguard::annotations.
add_library(copyguard_annotations_header INTERFACE)
add_library(copyguard::annotations ALIAS copyguard_annotations_header)
set_target_properties(copyguard_annotations_header PROPERTIES EXPORT_NAME annotations)
target_sources(copyguard_annotations_header INTERFACE FILE_SET HEADERS BASE_DIRS include FILES include/copyguard/annotations.h)
target_include_directories(copyguard_annotations_header INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(copyguard_features_pools PUBLIC copyguard_annotations_header)
