# A folder may use only folders that come before it. docs/architecture.md says what each is for.

# Shared by the layer and the command.
add_subdirectory(base/system)
add_subdirectory(base/text)
add_subdirectory(base/ranges)
add_subdirectory(base/rules)
add_subdirectory(base/settings)
add_subdirectory(base/messages)
add_subdirectory(base/suppressions)
add_subdirectory(base/chains)
add_subdirectory(vulkan/objects)
add_subdirectory(copies/checks)
add_subdirectory(base/capture_format)

# The layer.
add_subdirectory(features/shaders/spirv)
add_subdirectory(features/shaders/descriptors)
add_subdirectory(vulkan/driver)
add_subdirectory(copies/prepass)
add_subdirectory(copies/results)
add_subdirectory(timeline)
add_subdirectory(features/pools)
add_subdirectory(copies/reference)
add_subdirectory(features/verification)
add_subdirectory(features/shaders)
add_subdirectory(features/races)
add_subdirectory(report)
add_subdirectory(features/capture)
add_subdirectory(features/emulation)
add_subdirectory(copies/submitted)
add_subdirectory(tracking)
add_subdirectory(layer/process_end)
add_subdirectory(layer/setup)
add_subdirectory(layer/copy_recording)
add_subdirectory(layer)

# The layer that collects the Khronos layer's messages.
add_subdirectory(tap)

# The command.
add_subdirectory(cli/common)
add_subdirectory(cli/formats)
add_subdirectory(cli/run)
add_subdirectory(cli/device)
add_subdirectory(cli/replay)
add_subdirectory(cli/selftest)
add_subdirectory(cli)
