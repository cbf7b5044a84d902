copyguard_add_library(USES base/system)
copyguard_generate_from_registry(copyguard_base_chains structure_sizes ${Vulkan_INCLUDE_DIR}/vulkan/vulkan_core.h)
