#include "layer/harness.h"

#include <vulkan/utility/vk_format_utils.h>

#include <algorithm>
#include <fstream>
#include <set>

#include "app/driver.h"

namespace test {
namespace {

app::Options withKhronos(app::Options options) {
  const std::string_view mode = khronosPlace();
  const auto ours = std::ranges::find(options.layers, std::string_view(copyguard::kLayerName));
  if (mode.empty() || ours == options.layers.end()) return options;
  options.layers.insert(mode.starts_with("below") ? ours + 1 : ours, copyguard::kKhronosLayerName);
  options.khronosFlags.push_back(mode.ends_with("_gpu") ? "gpuav_enable" : "validate_sync");
  if (mode != "below_gpu") return options;
  options.khronosFlags.push_back("gpuav_shared_memory_data_race");
  // That check passes over SPIR-V before 1.3, which only our shaders for a device without this scope have.
  options.editDevice = [first = options.editDevice](VkDeviceCreateInfo& info) {
    if (first) first(info);
    chained<VkPhysicalDeviceVulkan12Features>(info).vulkanMemoryModelDeviceScope = VK_FALSE;
  };
  return options;
}

// Zeros stand for App's usual values.
bool isClearableColor(const VkImageCreateInfo& info) {
  const bool isPlain = vkuFormatIsColor(info.format) && !vkuFormatIsCompressed(info.format) &&
                       !vkuFormatRequiresYcbcrConversion(info.format);
  return (isPlain || info.format == VK_FORMAT_UNDEFINED) &&
         (info.usage == 0 || (info.usage & VK_IMAGE_USAGE_TRANSFER_DST_BIT));
}

// The coverage test reads which identifiers the run has raised and a test has expected.
void noteRaised(const std::string& id) {
  static std::mutex mutex;
  static std::set<std::string> noted;
  const char* path = std::getenv("COPYGUARD_TEST_RAISED");
  const std::scoped_lock lock(mutex);
  if (path && noted.insert(id).second) std::ofstream(path, std::ios::app) << id + "\n";
}

}  // namespace

std::string_view khronosPlace() {
  const char* variable = std::getenv("COPYGUARD_TEST_KHRONOS");
  return variable ? variable : "";
}

app::Options simulated(app::Options options) {
  options.layers.push_back(sim::kLayerName);
  return options;
}

std::vector<Path> onDeviceAndHost() {
  return {kPaths.begin(), app::fitsOptionsToDriver() ? kPaths.end() : kPaths.begin() + 2};
}

std::string pathName(const testing::TestParamInfo<Path>& info) {
  return std::string(info.param.nv ? "Nv" : "Khr") + (info.param.host ? "Host" : "Gpu");
}

app::Options optionsFor(Path path, bool simulate) {
  app::Options options{
      .settings = {{"engine", path.host ? "host" : "gpu"}}, .khr = !path.nv, .nv = path.nv, .needsKhr = true};
  // Passing records on is all that the host path can do; saying so spares each test the warning.
  if (path.host) options.settings["on_error"] = "pass";
  return simulate || path.host || (path.nv && !app::onHardware()) ? simulated(options) : options;
}

Gpu::Gpu(app::Options chosen) : App(withKhronos(std::move(chosen))) {}

Gpu::Gpu(Path path, bool simulate) : App(withKhronos(optionsFor(path, simulate))), copiesRun(!path.host) {
  if (path.host) knobs().driver = sim::Driver::IgnoresCopies;
}

Gpu::~Gpu() {
  closeDevice();
  expect({});
  if (!app::onHardware()) knobs() = {};
}

std::vector<Heard> Gpu::messages() {
  std::vector<Heard> heard = takeMessages();
  for (const Heard& message : heard) noteRaised(message.id);
  return heard;
}

std::string Gpu::forOwnCommands(const std::string& id) const {
  if (!options.nv || !app::fitsOptionsToDriver()) return id;
  // The NV commands have no flag for sparse memory.
  const std::map<std::string, std::string> ofNv{
      {range("address-parameter"), memoryNv("copyBufferAddress-parameter")},
      {imageInfo("pImageSubresources-parameter"), imageNv("pImageSubresources-parameter")},
      {memoryInfo("srcCopyFlags-10938"), "WARNING-Copyguard-source-unbound"},
      {imageInfo("srcCopyFlags-10950"), "WARNING-Copyguard-source-unbound"},
      {memoryInfo("dstCopyFlags-10939"), "WARNING-Copyguard-destination-unbound"}};
  return ofNv.contains(id) ? ofNv.at(id) : id;
}

std::vector<Heard> Gpu::expect(Ids ids, const char* file, int line) {
  std::vector<Heard> heard = messages();
  Ids got;
  std::string texts;
  for (const Heard& message : heard) {
    got.push_back(message.id);
    texts += "\n" + message.text;
  }
  for (std::string& id : ids) id = forOwnCommands(id);
  std::ranges::sort(got);
  std::ranges::sort(ids);
  const testing::ScopedTrace trace(file, line, "expected here");
  EXPECT_EQ(got, ids) << texts.substr(0, 3000);
  heard.resize(ids.size());
  return heard;
}

void Gpu::runCopy(const std::vector<MemoryCopy>& records, VkAddressCopyFlagsKHR flags) {
  VkCommandBuffer commands = begin();
  copy(commands, records, flags);
  run(commands);
}

void Gpu::runImageCopy(const std::vector<ImageCopy>& records, VkImage target, uint32_t family) {
  VkCommandBuffer commands = begin(family);
  copyToImage(commands, records, target);
  run(commands, family);
}

VkImage Gpu::readyImage(VkImageCreateInfo info, VkImageAspectFlags aspects) {
  VkImage made = image(info);
  VkImageSubresourceRange all = app::kAllColor;
  all.aspectMask = aspects;
  VkCommandBuffer commands = begin();
  transition(commands, made, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL, all);
  if (app::fitsOptionsToDriver() && isClearableColor(info)) {
    const VkClearColorValue zero{};
    vk.CmdClearColorImage(commands, made, VK_IMAGE_LAYOUT_GENERAL, &zero, 1, &all);
    barrier(commands);
  }
  run(commands);
  return made;
}

std::vector<uint8_t> Gpu::texels(VkImage from, const ImageCopy& region, uint64_t bytes) {
  const Buffer out = buffer(bytes);
  const VkBufferImageCopy back{0, 0, 0, region.imageSubresource, region.imageOffset, region.imageExtent};
  VkCommandBuffer commands = begin();
  vk.CmdCopyImageToBuffer(commands, from, VK_IMAGE_LAYOUT_GENERAL, out.handle, 1, &back);
  run(commands);
  return out.bytes();
}

VkQueryPool Gpu::invocationQuery() {
  return make(vk.CreateQueryPool, vk.DestroyQueryPool,
              {.queryType = VK_QUERY_TYPE_PIPELINE_STATISTICS,
               .queryCount = 1,
               .pipelineStatistics = VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT});
}

VkSemaphore Gpu::exportedTimeline() {
  app::requireSimulatedDevice("its semaphores");
  const VkExportSemaphoreCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO, nullptr,
                                             VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT};
  return timeline(&exported);
}

void Gpu::signalFromOutside(VkSemaphore semaphore, uint64_t value) const {
  app::requireSimulatedDevice("its semaphores");
  const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, semaphore, value};
  app::check(
      reinterpret_cast<PFN_vkSignalSemaphore>(vk.GetDeviceProcAddr(device, sim::kSignalFromOutside))(device, &info));
}

Upload::Upload(Gpu& gpu, bool bad)
    : source(gpu.source(256)),
      destination(gpu.buffer(256)),
      recordBuffer(gpu.buffer(2 * sizeof(MemoryCopy), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)),
      gpu_(gpu) {
  setBad(bad);
}

void Upload::setBad(bool bad) const {
  const std::array<MemoryCopy, 2> records{{{source.address, destination.address, 128},
                                           {source.address + 64, destination.address + 128, bad ? 132U : 128U}}};
  std::memcpy(recordBuffer.data, records.data(), sizeof(records));
  std::memset(destination.data, 0, destination.size);
}

testing::AssertionResult Upload::arrived() const {
  const bool bad = reinterpret_cast<const MemoryCopy*>(recordBuffer.data)[1].size != 128;
  if (destination.bytes(0, 128) != source.bytes(0, 128)) {
    return testing::AssertionFailure() << "record 0 was not copied";
  }
  if (destination.bytes(128, 128) == (bad ? zeros(128) : source.bytes(64, 128))) return testing::AssertionSuccess();
  return testing::AssertionFailure() << (bad ? "the bad record was executed" : "record 1 was not copied");
}

void expectGuarded(Gpu& gpu) {
  const Upload upload(gpu);
  VkCommandBuffer commands = gpu.begin();
  upload.record(commands);
  gpu.run(commands);
  gpu.expect({pastAllocation()});
  EXPECT_TRUE(upload.arrived());
}

}  // namespace test
