copyguard_add_library(USES base/chains vulkan/objects)
