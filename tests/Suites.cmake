# What CTest runs. Labels: `sanitized` for ASan and UBSan, `threads` for TSan, and `slow` for suites that
# scripts/test runs only when it is asked to.

find_program(COPYGUARD_JSONSCHEMA jsonschema HINTS /usr/bin)
set(COPYGUARD_SHADER_CACHE ${CMAKE_CURRENT_BINARY_DIR}/shader_cache CACHE PATH "Where the tests' driver keeps shaders")
set(raised ${CMAKE_CURRENT_BINARY_DIR}/raised.txt)
set(environment
  COPYGUARD_BUILD_DIR=${PROJECT_BINARY_DIR}
  COPYGUARD_GENERATOR=${CMAKE_GENERATOR}
  COPYGUARD_JSONSCHEMA=${COPYGUARD_JSONSCHEMA}
  COPYGUARD_REGISTRY=${COPYGUARD_REGISTRY}
  COPYGUARD_TEST_RAISED=${raised}
  COPYGUARD_VULKAN_INCLUDE=${Vulkan_INCLUDE_DIR}
  MESA_SHADER_CACHE_DIR=${COPYGUARD_SHADER_CACHE}
  PYTHONDONTWRITEBYTECODE=1
  PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/cli:${CMAKE_CURRENT_SOURCE_DIR}/project
  VK_ADD_LAYER_PATH=${CMAKE_CURRENT_BINARY_DIR}/layers)
if(NOT COPYGUARD_STACK_PREFIX)
  list(APPEND environment COPYGUARD_STACK=system VK_LOADER_DRIVERS_SELECT=*lvp*)
endif()
if(COPYGUARD_SANITIZE)
  # A sanitizer has its own allocator, so the full soak would measure nothing. The program's own frames count as the
  # dynamic loader's, so only the direct caller of an allocation is kept for leaks.supp to match.
  set(leak_options print_suppressions=0:malloc_context_size=2)
  # GCC 12's runtime now and then guesses the bounds of a library's thread-local block wrongly, and crashes on them.
  string(APPEND leak_options :intercept_tls_get_addr=0)
  list(APPEND environment COPYGUARD_TEST_SOAK_CYCLES=2000 COPYGUARD_TEST_FEWER_ROUNDS=1
    VK_LOADER_DISABLE_DYNAMIC_LIBRARY_UNLOADING=1
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:${leak_options}
    TSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/races.supp:halt_on_error=1:history_size=7)
endif()

function(add_suite name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "COMMAND;LABELS;ENVIRONMENT")
  add_test(NAME ${name} COMMAND ${arg_COMMAND})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment};${arg_ENVIRONMENT}" LABELS "${arg_LABELS}"
                       TIMEOUT 900 FAIL_REGULAR_EXPRESSION "Running 0 tests;Ran 0 tests")
endfunction()

function(add_layer_suite name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "ONLY;EXCEPT;LABELS;ENVIRONMENT")
  list(JOIN arg_ONLY : only)
  list(JOIN arg_EXCEPT : except)
  add_suite(${name} LABELS ${arg_LABELS} ENVIRONMENT ${arg_ENVIRONMENT}
            COMMAND ${PROJECT_SOURCE_DIR}/scripts/run $<TARGET_FILE:layer_tests> --gtest_brief=1
            --gtest_filter=${only}-${except})
endfunction()

add_suite(unit LABELS sanitized COMMAND unit_tests)

set(large AtScale.* Oracle.* OverlapSearch.* HazardModel.* HazardScale.* Soak.* Emulated/* Verification.*
          PoolScale.* ShaderScale.* LongestSearch.* HostFrames/*)
add_layer_suite(layer LABELS sanitized ONLY * EXCEPT ${large} Threads.* *Exit.* Heaps* RealDrivers* DrainLoad.*
  KhronosGpuChecks.*)
add_layer_suite(layer_exit LABELS sanitized ENVIRONMENT ASAN_OPTIONS=detect_leaks=0 ONLY Exit.* *AtExit.*)
add_layer_suite(layer_fresh_exit LABELS sanitized ENVIRONMENT ASAN_OPTIONS=detect_leaks=0 ONLY FreshExit.*)
add_layer_suite(layer_large LABELS sanitized ONLY ${large})
add_layer_suite(layer_threads LABELS sanitized threads ONLY Threads.*)

# The device's rules once more as a GPU would run them: in its shape, and with another size of subgroup.
set(device_rules AtScale.* Oracle.* OverlapSearch.* PoolScale.* *Records.*Gpu */Annotations.*KhrGpu Emulated/*.Memory*)
add_layer_suite(gpu_shape LABELS slow ENVIRONMENT VK_COPYGUARD_SHAPE=gpu ONLY ${device_rules})
add_layer_suite(subgroups_of_4 LABELS slow ENVIRONMENT LP_NATIVE_VECTOR_WIDTH=128
  ONLY ${device_rules} Verification.* DriverFault.*)

# Records, races, shaders and annotations as on NVIDIA's GPUs, whose type gives the GPU's shape. The KHR commands are
# emulated there, so no knob of the driver's holds their copies back. No family has a coarse granularity.
# With its several queues, every dispatch is asked for its touches.
add_layer_suite(discrete LABELS slow ENVIRONMENT SIMULATED_DISCRETE=1 COPYGUARD_TEST_FEWER_ROUNDS=1
  ONLY MemoryRecords.* ImageRecords.* Addresses.* AtScale.* Oracle.* OverlapSearch.* Sparse.* Paths/* Hazard* Shader*
       GatedShaderRecords.* StaleRecords.* PossibleHazards* Annotation* FreedInUse* PoolScale.* HostInFlight.*
       HostOverwrites.* HostFlushes.* Uninitialized.*
  EXCEPT */Khr* ImageRecords.Granularity/* HazardModel.* HazardScale.* ShaderScale.* ShaderAsking.* *AtExit.*
         *InMultiDraws) # which that device does not run

# These programs break no rule that the Khronos layer knows, so it must have nothing to say about them or about us.
set(valid Kept* Synchronization.* Stacked.* Lifetime.* BufferLifetime.* ApiVersions.* ValidPrograms.* Verify.IsSilent*
          CheckedOnHost.* RecordSource.Either* RecordSource.Reads* ImportedRecordSource.* Threads.Two* CallGroups.EndAtB*
          CallGroups.EndAtAn* CallGroups.EndAtAS* CallGroups.EndAtAR* ShaderRecords.AreNot*Khr* */Annotations.SidesIn*KhrGpu)
set(emulated Emulation.* Emulated/*)
add_layer_suite(khronos_below LABELS sanitized ENVIRONMENT COPYGUARD_TEST_KHRONOS=below ONLY ${valid} Captures.AreIntact*)
# It validates the instrumented modules too. Some of these have races, but none that it looks for.
# It does see the one between the two wrappers of the test that is left out.
set(shaders ShaderBindings* ShaderRaces* ShaderWriters* StaleRecords.* ShaderDraws* ShaderTexels* ShaderDescriptorBuffers.*
            Shader/Renderers.*)
add_layer_suite(shaders_khronos_below ENVIRONMENT COPYGUARD_TEST_KHRONOS=below ONLY ${shaders} PossibleHazards*
  EXCEPT ShaderRaces.*OneCommandBufferRunsOnTwoQueues)
add_layer_suite(emulation_khronos_below ENVIRONMENT COPYGUARD_TEST_KHRONOS=below ONLY ${emulated} EmulatedStorageImage.*)
# The one that is left out stalls the queue with an event, which is not valid.
add_layer_suite(host_khronos_below ENVIRONMENT COPYGUARD_TEST_KHRONOS=below
  ONLY HostInFlight.* HostOverwrites.* Uninitialized.* UninitializedOnDiscreteGpu.* HostFrames/*Silent/SlowHost
  EXCEPT HostInFlight.IsTheSameBefore*)
# Its GPU checks watch our own shaders for accesses out of bounds, and for races on shared memory.
set(large_calls KhronosGpuChecks.* OverlapSearch.* */Annotations.SidesIn*KhrGpu)
add_layer_suite(khronos_below_gpu LABELS slow ENVIRONMENT COPYGUARD_TEST_KHRONOS=below_gpu COPYGUARD_TEST_FEWER_ROUNDS=1
  ONLY ${large_calls} *Records.*KhrGpu Emulation.SmallCalls* Emulation.Writes* Emulated/*.Storage*Nv Emulated/*.Memory*Nv)
add_layer_suite(khronos_below_gpu_shape LABELS slow ENVIRONMENT COPYGUARD_TEST_KHRONOS=below_gpu VK_COPYGUARD_SHAPE=gpu
  ONLY ${large_calls})
add_layer_suite(khronos_above ENVIRONMENT COPYGUARD_TEST_KHRONOS=above ONLY ${valid})
# With its GPU checks on, and with no Copyguard, the Khronos layer 1.4.363 loses push descriptors around an indirect
# copy. Its own dispatches also show in the tests that count ours, and it refuses Vulkan 1.0.
add_layer_suite(khronos_above_gpu ENVIRONMENT COPYGUARD_TEST_KHRONOS=above_gpu ONLY ${valid}
  EXCEPT KeptState.PushDescriptor* KeptState.ShaderObject KeptState.PushConstantsSetIn* KeptState.PipelineStatistics*
         CheckedOnHost.* *RecordSource.* ApiVersions.OneZero* ApiVersions.MemoryModel*)

# The usual stack's lavapipe has no descriptor heaps.
if(COPYGUARD_STACK_PREFIX)
  set(with_heaps COPYGUARD_SUITE=sid)
  add_suite(drivers COMMAND Python3::Interpreter -m unittest test_drivers)
  # Where the system's own loader and lavapipe are too old for the extensions, they are what emulation is for.
  add_suite(stock COMMAND Python3::Interpreter -m unittest test_stock)
  add_suite(loaders COMMAND Python3::Interpreter -m unittest test_loaders)
  add_layer_suite(stock_layer ONLY ${emulated}
    ENVIRONMENT COPYGUARD_STACK=system VK_LOADER_DRIVERS_SELECT=*lvp*)
  # That lavapipe crashes on the shader of ShaderTexels, with or without us.
  add_layer_suite(stock_shaders ONLY ShaderWriters.* ShaderLoops.* StaleRecords.* ShaderRaces.* ShaderRacesByField.* LongestSearch.*
    HostInFlight.* HostOverwrites.* Uninitialized.* ShaderDraws.* */Renderers.*/ComputeSets */Renderers.*/FragmentSets
    ENVIRONMENT COPYGUARD_STACK=system VK_LOADER_DRIVERS_SELECT=*lvp* VK_COPYGUARD_EMULATE=missing)
endif()
add_layer_suite(heaps LABELS sanitized ENVIRONMENT ${with_heaps} COPYGUARD_TEST_KHRONOS=below ONLY Heaps*)

foreach(module run mishaps each nested merge where formats suppressions sync shaders host annotations replay help)
  add_suite(cli_${module} LABELS sanitized COMMAND Python3::Interpreter -m unittest test_${module})
endforeach()
add_suite(cli_selftest LABELS slow COMMAND Python3::Interpreter -m unittest test_selftest)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  add_suite(bundle COMMAND Python3::Interpreter -m unittest test_bundle
            ENVIRONMENT COPYGUARD_STACK_PREFIX=${COPYGUARD_STACK_PREFIX})
endif()
foreach(module bounds coverage docs folders hooks lines setup packages)
  add_suite(${module} COMMAND Python3::Interpreter -m unittest test_${module})
endforeach()
# The example is linked as a user would link it: against the system's loader, which the unpacked one replaces at run time.
set(linked_loader ${Vulkan_LIBRARY})
if(COPYGUARD_STACK_PREFIX)
  set(linked_loader /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/libvulkan.so.1)
endif()
add_suite(guide COMMAND Python3::Interpreter -m unittest test_guide
          ENVIRONMENT COPYGUARD_GLSLANG=${COPYGUARD_GLSLANG} COPYGUARD_VULKAN_LIBRARY=${linked_loader})
set_tests_properties(packages PROPERTIES LABELS slow)
# The longest start first, so that no core is idle at the end.
set_tests_properties(packages khronos_below_gpu cli_selftest layer_large PROPERTIES COST 100)

add_test(NAME forget_raised COMMAND ${CMAKE_COMMAND} -E rm -f ${raised})
set_tests_properties(forget_raised PROPERTIES FIXTURES_SETUP no_rule_raised)
set_tests_properties(layer PROPERTIES FIXTURES_REQUIRED no_rule_raised FIXTURES_SETUP rules_raised)
set_tests_properties(coverage PROPERTIES FIXTURES_REQUIRED rules_raised)
