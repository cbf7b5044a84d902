copyguard_add_library(USES vulkan/objects)
