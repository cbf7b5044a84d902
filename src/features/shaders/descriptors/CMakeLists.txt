copyguard_add_library(USES features/shaders/spirv vulkan/driver)
