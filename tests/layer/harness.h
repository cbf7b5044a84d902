// What the layer tests share. VUIDs are spelled out here and in the tests, never taken from the rule table.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <utility>

#include "app/app.h"
#include "sim/access.h"

namespace test {

inline constexpr VkCommandBufferUsageFlags kSimultaneous = VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;

using app::Buffer;
using app::Heard;
using app::ImageCopy;
using app::kColor;
using app::MemoryCopy;
using app::RecordRange;
using Ids = std::vector<std::string>;

inline std::string memoryRecord(const std::string& tail) { return "VUID-VkCopyMemoryIndirectCommandKHR-" + tail; }
inline std::string imageRecord(const std::string& tail) { return "VUID-VkCopyMemoryToImageIndirectCommandKHR-" + tail; }
inline std::string memoryInfo(const std::string& tail) { return "VUID-VkCopyMemoryIndirectInfoKHR-" + tail; }
inline std::string imageInfo(const std::string& tail) { return "VUID-VkCopyMemoryToImageIndirectInfoKHR-" + tail; }
inline std::string memoryNv(const std::string& tail) { return "VUID-vkCmdCopyMemoryIndirectNV-" + tail; }
inline std::string imageNv(const std::string& tail) { return "VUID-vkCmdCopyMemoryToImageIndirectNV-" + tail; }
inline std::string range(const std::string& tail) { return "VUID-VkStridedDeviceAddressRangeKHR-" + tail; }
inline std::string pastAllocation() { return memoryRecord("dstAddress-10962"); }

inline constexpr const char* kUnchecked = "WARNING-Copyguard-unchecked";
inline constexpr const char* kUnguarded = "WARNING-Copyguard-unguarded";
inline constexpr const char* kDeviceLost = "WARNING-Copyguard-device-lost";
inline constexpr uint64_t kPage = 65536;
inline constexpr VkImageAspectFlags kAspect = VK_IMAGE_ASPECT_COLOR_BIT;
inline constexpr VkImageAspectFlags kDepthStencil = VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;

inline sim::Knobs& knobs() { return sim::knobsAndCounters().knobs; }

std::string_view khronosPlace();

// Puts the simulated device below the layers of `options`.
app::Options simulated(app::Options options = {});
// For a fixture of which only some tests need it. On hardware those are left out as they turn a knob or take a queue.
inline app::Options simulatedUnlessOnHardware(const app::Options& options = {}) {
  return app::onHardware() ? options : simulated(options);
}

// A way for records to be checked: by which commands, and where.
struct Path {
  bool nv;
  bool host;
};
inline constexpr std::array<Path, 4> kPaths{{{false, false}, {false, true}, {true, false}, {true, true}}};
// For tests to which the commands make no difference: KHR's, and where the driver may have only NV's, those too.
std::vector<Path> onDeviceAndHost();
std::string pathName(const testing::TestParamInfo<Path>& info);
app::Options optionsFor(Path path, bool simulate = false);

// An App under test. COPYGUARD_TEST_KHRONOS=below|above|below_gpu|above_gpu stacks the Khronos layer with it. Every
// message has to be read by the test, and the knobs are reset afterwards.
class Gpu : public app::App {
 public:
  explicit Gpu(app::Options chosen = {});
  // lavapipe would crash on what the host path cannot skip, so on that path the copies do not run.
  explicit Gpu(Path path, bool simulate = false);
  ~Gpu();
  Gpu(const Gpu&) = delete;
  Gpu& operator=(const Gpu&) = delete;

  std::vector<Heard> messages();
  // Expects exactly these messages, in any order, since the last look; returns them in the order heard.
  std::vector<Heard> expect(Ids ids, const char* file = __builtin_FILE(), int line = __builtin_LINE());

  // What a test that was written for the KHR commands hears in place of `id`, where it has been given the NV ones.
  std::string forOwnCommands(const std::string& id) const;
  std::string either(const std::string& khr, const std::string& nv) const { return options.nv ? nv : khr; }
  std::string imageArgument(const std::string& tail) const { return either(imageInfo(tail), imageNv(tail)); }
  std::string memoryOverlap() const {
    return either(memoryInfo("copyAddressRange-10945"), memoryNv("copyBufferAddress-10946"));
  }
  std::string imageOverlap() const {
    return either(imageInfo("copyAddressRange-10975"), imageNv("copyBufferAddress-10975"));
  }

  // Each runs one call and waits for it.
  void runCopy(const std::vector<MemoryCopy>& records, VkAddressCopyFlagsKHR flags = 0);
  void runImageCopy(const std::vector<ImageCopy>& records, VkImage target, uint32_t family = 0);
  // In VK_IMAGE_LAYOUT_GENERAL. Zeroed, unless it is on a GPU and cannot be cleared.
  VkImage readyImage(VkImageCreateInfo info = {}, VkImageAspectFlags aspects = VK_IMAGE_ASPECT_COLOR_BIT);
  std::vector<uint8_t> texels(VkImage from, const ImageCopy& region, uint64_t bytes);
  // A pool of one query, which counts the invocations of compute shaders.
  VkQueryPool invocationQuery();

  // These two need the simulated device.
  VkSemaphore exportedTimeline();
  void signalFromOutside(VkSemaphore semaphore, uint64_t value) const;

  const bool copiesRun = true;
};

// A call of two records: one good, and one that leaves its allocation unless it is mended.
class Upload {
 public:
  explicit Upload(Gpu& gpu, bool bad = true);

  void record(VkCommandBuffer commands) const { gpu_.copy(commands, stored, 2); }
  void setBad(bool bad) const;
  // Whether the good record arrived and the bad one, if any, did not.
  testing::AssertionResult arrived() const;

  const Buffer source;
  const Buffer destination;
  const Buffer recordBuffer;
  const RecordRange stored{recordBuffer.address, recordBuffer.size, sizeof(MemoryCopy)};

 private:
  Gpu& gpu_;
};

// Runs a bad Upload, and expects it to be named and skipped.
void expectGuarded(Gpu& gpu);

inline testing::AssertionResult mentions(const Heard& message, std::string_view part) {
  if (message.text.find(part) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "no \"" << part << "\" in: " << message.text;
}

inline std::vector<uint8_t> zeros(size_t count) { return std::vector<uint8_t>(count); }

// Puts `structure` at the head of the chain.
template <typename T>
void prepend(VkDeviceCreateInfo& info, T& structure) {
  structure.pNext = const_cast<void*>(std::exchange(info.pNext, &structure));
}

// Adds an extension whose feature structure is `Features`, and so many of its first features.
template <typename Features>
app::Options alsoWith(app::Options options, const char* extension, size_t count = 1) {
  options.extensions.push_back(extension);
  Features features = vku::InitStructHelper();
  const std::vector<VkBool32> on(count, VK_TRUE);
  std::memcpy(reinterpret_cast<std::byte*>(&features) + sizeof(VkBaseOutStructure), on.data(),
              count * sizeof(VkBool32));
  options.editDevice = [features, first = options.editDevice](VkDeviceCreateInfo& info) mutable {
    if (first) first(info);
    prepend(info, features);
  };
  return options;
}

template <typename Features>
app::Options withExtension(const char* name) {
  return alsoWith<Features>({}, name);
}

// Lets a test change one of the feature structures that App chains.
template <typename T>
T& chained(VkDeviceCreateInfo& info) {
  return *vku::FindStructInPNextChain<T>(const_cast<void*>(info.pNext));
}

}  // namespace test
