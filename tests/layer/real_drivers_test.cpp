// Compiles and records all that a driver supports, with next to no submission: tests/project/test_drivers.py runs this
// on drivers whose hardware is a no-op shim.
#include <iostream>
#include <sstream>

#include "layer/renderer.h"

namespace test {
namespace {

struct Support {
  explicit Support(const app::App& gpu) {
    VkPhysicalDeviceFeatures2 all = vku::InitStructHelper(&copies);
    gpu.vki.GetPhysicalDeviceFeatures2(gpu.physicalDevice, &all);
    VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&queues);
    gpu.vki.GetPhysicalDeviceProperties2(gpu.physicalDevice, &properties);
    name = properties.properties.deviceName;
    uint32_t count = 0;
    gpu.vki.GetPhysicalDeviceQueueFamilyProperties(gpu.physicalDevice, &count, nullptr);
    families.resize(count);
    gpu.vki.GetPhysicalDeviceQueueFamilyProperties(gpu.physicalDevice, &count, families.data());
    heaps = gpu.offers(VK_EXT_DESCRIPTOR_HEAP_EXTENSION_NAME);
  }

  bool copiesOn(uint32_t family) const { return families[family].queueFlags & queues.supportedQueues; }
  bool computesOn(uint32_t family) const { return families[family].queueFlags & VK_QUEUE_COMPUTE_BIT; }

  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR copies = vku::InitStructHelper();
  VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR queues = vku::InitStructHelper();
  std::vector<VkQueueFamilyProperties> families;
  std::string name;
  bool heaps = false;
};

struct Mode {
  std::map<std::string, std::string> settings;
  uint32_t api = VK_API_VERSION_1_4;
  bool memoryModel = false;
  bool heaps = false;
  bool annotated = false;
};

bool copiesImages(const Mode& mode, const Support& support) {
  return support.copies.indirectMemoryToImageCopy || mode.settings.contains("emulate");
}

// Under the shim, RADV crashes when it waits for a queue that only binds sparse memory.
void keepCopyingQueues(VkDeviceCreateInfo& info, const Support& support) {
  const std::span queues(const_cast<VkDeviceQueueCreateInfo*>(info.pQueueCreateInfos), info.queueCreateInfoCount);
  info.queueCreateInfoCount -= std::ranges::remove_if(queues, [&](const auto& queue) {
                                 return !support.copiesOn(queue.queueFamilyIndex);
                               }).size();
}

app::Options optionsOf(const Mode& mode, const Support& support) {
  app::Options options;
  if (mode.heaps) {
    options = withExtension<VkPhysicalDeviceDescriptorHeapFeaturesEXT>(VK_EXT_DESCRIPTOR_HEAP_EXTENSION_NAME);
  }
  if (mode.memoryModel) {
    options = withExtension<VkPhysicalDeviceVulkanMemoryModelFeatures>(VK_KHR_VULKAN_MEMORY_MODEL_EXTENSION_NAME);
  }
  options.settings = mode.settings;
  options.api = mode.api;
  options.everyFeature = false;
  options.editDevice = [&support, images = copiesImages(mode, support),
                        first = options.editDevice](VkDeviceCreateInfo& info) {
    if (first) first(info);
    keepCopyingQueues(info, support);
    chained<VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR>(info).indirectMemoryToImageCopy = images;
  };
  return options;
}

// Returns the number of calls.
int recordEverySize(Gpu& gpu, const Mode& mode, const Support& support, uint32_t family) {
  VkCommandBuffer secondary = gpu.begin(gpu.allocate(gpu.pool(family), VK_COMMAND_BUFFER_LEVEL_SECONDARY),
                                        VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
  const VkPushDataInfoEXT data{VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, nullptr, 0, {&family, sizeof(family)}};
  if (mode.heaps && support.computesOn(family)) gpu.vk.CmdPushDataEXT(secondary, &data);
  const CopyguardDevice guard = gpu.annotations();
  if (mode.annotated) copyguardDeclarePool(&guard, gpu.buffer(64).address, 64);
  VkImage image = gpu.image();
  VkImage storage = gpu.image({.usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_STORAGE_BIT});
  int calls = 0;
  // One size for each way to launch the pre-pass, and no driver pads these records' buffers past their memory.
  for (const size_t count : {32, 128, 4096}) {
    gpu.copy(secondary, std::vector<MemoryCopy>(count));
    ++calls;
    if (!copiesImages(mode, support)) continue;
    gpu.copyToImage(secondary, std::vector<ImageCopy>(count, {.imageSubresource = kColor}),
                    count == 128 ? storage : image);
    ++calls;
  }
  gpu.end(secondary);
  VkCommandBuffer primary = gpu.begin(family);
  gpu.vk.CmdExecuteCommands(primary, 1, &secondary);
  gpu.end(primary);
  return calls;
}

Support driversSupport() {
  return Support(
      app::App({.layers = {}, .khr = false, .everyFeature = false, .editDevice = [](VkDeviceCreateInfo& info) {
                  info.queueCreateInfoCount = 1;
                }}));
}

TEST(RealDrivers, RecordEveryKindAndSizeOfCall) {
  ASSERT_EQ(khronosPlace(), "below");
  const Support support = driversSupport();
  ASSERT_TRUE(support.copies.indirectMemoryCopy);
  std::vector<Mode> modes{{},
                          {.api = VK_API_VERSION_1_0},
                          {.memoryModel = true},
                          {.annotated = true},
                          {.settings = {{"verify_copies", "true"}}},
                          {.settings = {{"emulate", "always"}}},
                          {.settings = {{"check_host", "true"}, {"check_uninitialized", "true"}}},
                          {.settings = {{"on_error", "pass"}}},
                          {.settings = {{"engine", "host"}, {"on_error", "pass"}}}};
  if (support.heaps) modes.push_back({.heaps = true});
  int calls = 0;
  for (const Mode& mode : modes) {
    Gpu gpu(optionsOf(mode, support));
    for (uint32_t family = 0; family < support.families.size(); ++family) {
      // Without compute, only a mode that skips nothing anyway gives no warning.
      if (support.copiesOn(family) && (support.computesOn(family) || mode.settings.contains("on_error"))) {
        calls += recordEverySize(gpu, mode, support, family);
      }
    }
    gpu.expect({});
  }
  std::cout << support.name << ": " << calls << " calls" << (support.heaps ? ", with heaps" : "") << '\n';
}

// One submission, whose drains test_drivers.py counts. DRAIN_LOAD has the records of each call, with 0 for a barrier.
TEST(DrainLoad, IsSubmitted) {
  const char* load = std::getenv("DRAIN_LOAD");
  ASSERT_TRUE(load);
  const Support support = driversSupport();
  app::Options options = optionsOf({}, support);
  if (std::getenv("DRAIN_BARE")) options.layers.clear();
  app::App gpu(options);
  const Buffer buffer = gpu.buffer(64);
  VkCommandBuffer commands = gpu.begin();
  std::istringstream steps(load);
  for (size_t count = 0; steps >> count;) {
    count == 0 ? gpu.barrier(commands)
               : gpu.copy(commands, std::vector<MemoryCopy>(count, {buffer.address, buffer.address, 0}));
  }
  gpu.run(commands);
}

// A shader that could not be instrumented would be named when its dispatch is recorded.
class RealDriversShaders : public testing::Test {
 protected:
  app::Options options() const {
    app::Options all = optionsOf({}, support);
    all.everyFeature = true;
    all.extensions = {VK_KHR_SHADER_RELAXED_EXTENDED_INSTRUCTION_EXTENSION_NAME,
                      VK_EXT_SHADER_MODULE_IDENTIFIER_EXTENSION_NAME, VK_KHR_PIPELINE_BINARY_EXTENSION_NAME};
    all.editDevice = [first = all.editDevice](VkDeviceCreateInfo& info) {
      static VkPhysicalDeviceShaderRelaxedExtendedInstructionFeaturesKHR relaxed = vku::InitStructHelper();
      static VkPhysicalDeviceShaderModuleIdentifierFeaturesEXT identifiers = vku::InitStructHelper();
      static VkPhysicalDevicePipelineBinaryFeaturesKHR binaries = vku::InitStructHelper();
      first(info);
      relaxed.shaderRelaxedExtendedInstruction = identifiers.shaderModuleIdentifier = binaries.pipelineBinaries =
          VK_TRUE;
      prepend(info, relaxed);
      prepend(info, identifiers);
      prepend(info, binaries);
    };
    return all;
  }

  VkPipeline create(VkShaderModule module, const void* stageChain, const void* chain, VkPipelineCreateFlags flags = 0,
                    VkPipelineCache cache = VK_NULL_HANDLE) {
    const VkComputePipelineCreateInfo info{VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                           chain,
                                           flags,
                                           {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, stageChain, 0,
                                            VK_SHADER_STAGE_COMPUTE_BIT, module, "main"},
                                           app.layout};
    return gpu.pipeline(info, cache);
  }

  void expectOfDispatch(VkPipeline pipeline, Ids ids, int line = __builtin_LINE()) {
    recordSteps(gpu, {app.bindAll(app.pool), app.use(pipeline, {})});
    gpu.expect(std::move(ids), __FILE__, line);
  }

  const Support support = driversSupport();
  Streaming app{options()};
  Gpu& gpu = app.gpu;
};

TEST_F(RealDriversShaders, CompileOnceInstrumented) {
  for (const Words code : std::initializer_list<Words>{app::kPlanPagesLines, app::kPlanPagesOld,
                                                       app::kPlanPagesDebugInfo, app::kUseWordsAddress,
                                                       app::kUseWordsModel, app::kUseWordsStorage, app::kUseLayouts}) {
    expectOfDispatch(gpu.pipeline(code, app.layout), {});
  }
}

// A draw that may store records would be named if it could not be instrumented.
TEST(RealDrivers, CompileTheDrawsOfARenderer) {
  const Support support = driversSupport();
  app::Options options = checkingShaders(optionsOf({.settings = {{"emulate", "missing"}}}, support));
  options.everyFeature = true;
  const bool hasTasks = Gpu(options).offers(VK_EXT_MESH_SHADER_EXTENSION_NAME);
  for (const auto planner : {RendererVariant::Planner::Fragment,
                             hasTasks ? RendererVariant::Planner::Task : RendererVariant::Planner::Compute}) {
    Renderer renderer({planner, false, planner == RendererVariant::Planner::Fragment}, options);
    renderer.record(0);
    renderer.gpu.expect({});
  }
  Drawing app(options);
  VkPipeline pipeline = app.gpu.graphicsPipeline({Drawing::everyStage(), app.drawLayout, 2, Drawing::kFormat});
  // Over its shim, NVK aborts at a depth attachment.
  const VkRenderingAttachmentInfo color{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, nullptr, app.colorView,
                                        VK_IMAGE_LAYOUT_GENERAL};
  const VkRenderingInfo info{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {2, 2}}, 1, 0, 1, &color};
  recordSteps(app.gpu, {[&](VkCommandBuffer commands) {
                app.gpu.vk.CmdBeginRendering(commands, &info);
                app.draw(pipeline, {})(commands);
                app.gpu.vk.CmdEndRendering(commands);
              }});
}

TEST_F(RealDriversShaders, AreKnownByAnIdentifierThatTheProgramAskedFor) {
  VkPipelineCache cache = gpu.make(gpu.vk.CreatePipelineCache, gpu.vk.DestroyPipelineCache, {});
  VkShaderModule module = gpu.shaderModule(app::kUseWordsStorage);
  create(module, nullptr, nullptr, 0, cache);
  VkShaderModuleIdentifierEXT identifier = vku::InitStructHelper();
  gpu.vk.GetShaderModuleIdentifierEXT(gpu.device, module, &identifier);
  gpu.destroy(module);
  const VkPipelineShaderStageModuleIdentifierCreateInfoEXT given{
      VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_MODULE_IDENTIFIER_CREATE_INFO_EXT, nullptr, identifier.identifierSize,
      identifier.identifier};
  expectOfDispatch(
      create(VK_NULL_HANDLE, &given, nullptr, VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT, cache), {});
}

TEST_F(RealDriversShaders, FromBinariesAreUncheckedUnlessTheirCodeComesToo) {
  VkShaderModule module = gpu.shaderModule(app::kUseWordsStorage);
  const VkPipelineCreateFlags2CreateInfo capture{VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, nullptr,
                                                 VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR};
  const VkPipelineBinaryCreateInfoKHR from{VK_STRUCTURE_TYPE_PIPELINE_BINARY_CREATE_INFO_KHR, nullptr, nullptr,
                                           create(module, nullptr, &capture)};
  std::array<VkPipelineBinaryKHR, 4> binaries{};
  VkPipelineBinaryHandlesInfoKHR handles{VK_STRUCTURE_TYPE_PIPELINE_BINARY_HANDLES_INFO_KHR};
  app::check(gpu.vk.CreatePipelineBinariesKHR(gpu.device, &from, nullptr, &handles));
  ASSERT_LE(handles.pipelineBinaryCount, binaries.size());
  handles.pPipelineBinaries = binaries.data();
  app::check(gpu.vk.CreatePipelineBinariesKHR(gpu.device, &from, nullptr, &handles));
  for (uint32_t i = 0; i < handles.pipelineBinaryCount; ++i) gpu.own(binaries[i], gpu.vk.DestroyPipelineBinaryKHR);
  const VkPipelineBinaryInfoKHR given{VK_STRUCTURE_TYPE_PIPELINE_BINARY_INFO_KHR, nullptr, handles.pipelineBinaryCount,
                                      binaries.data()};
  expectOfDispatch(create(module, nullptr, &given), {});
  expectOfDispatch(create(VK_NULL_HANDLE, nullptr, &given), {kUnchecked});
}

}  // namespace
}  // namespace test
