# A folder may use only folders that come before it. docs/architecture.md says what each is for.

# Shared by the layer and the command.
add_subdirectory(system)
add_subdirectory(text)
add_subdirectory(rules)
add_subdirectory(settings)
add_subdirectory(messages)
add_subdirectory(suppressions)
add_subdirectory(chains)
add_subdirectory(state)
add_subdirectory(checks)
add_subdirectory(capture/format)

# The layer.
add_subdirectory(spirv)
add_subdirectory(descriptors)
add_subdirectory(driver)
add_subdirectory(prepass)
add_subdirectory(results)
add_subdirectory(queues)
add_subdirectory(annotations)
add_subdirectory(reference)
add_subdirectory(verification)
add_subdirectory(shaders)
add_subdirectory(races)
add_subdirectory(report)
add_subdirectory(capture)
add_subdirectory(emulation)
add_subdirectory(submit)
add_subdirectory(tracking)
add_subdirectory(process_end)
add_subdirectory(setup)
add_subdirectory(copy_recording)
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
