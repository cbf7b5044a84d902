copyguard_add_library(USES vulkan/driver)
