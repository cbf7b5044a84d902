copyguard_add_library(USES system)
copyguard_generate_from_registry(copyguard_chains structure_sizes ${Vulkan_INCLUDE_DIR}/vulkan/vulkan_core.h)
