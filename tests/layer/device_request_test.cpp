// The pre-pass runs whatever version, features and structures the application asks for, and its memory is not written.
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <thread>

#include "layer/harness.h"

namespace test {
namespace {

void expectEveryPipelineToGuard(Gpu& gpu) {
  expectGuarded(gpu);
  const Buffer source = gpu.source(64);
  const Buffer destination = gpu.buffer(64);
  for (const size_t count : {2, 100, 2000}) {
    std::vector<MemoryCopy> copies(count, {source.address, destination.address, 0});
    copies.front().size = 64;
    copies.back() = {source.address, 0x1000, 64};
    gpu.runCopy(copies);
    EXPECT_EQ(destination.bytes(), source.bytes());
    std::memset(destination.data, 0, 64);

    std::vector<ImageCopy> regions(count, {source.address, 0, 0, kColor, {}, {0, 0, 1}});
    regions.front().imageExtent = {4, 4, 1};
    regions.back() = {0x1000, 0, 0, kColor, {8, 8, 0}, {4, 4, 1}};
    VkImage image = gpu.readyImage();
    gpu.runImageCopy(regions, image);
    EXPECT_EQ(gpu.texels(image, regions.front(), 64), source.bytes());
    gpu.expect({memoryRecord("dstAddress-parameter"), imageRecord("srcAddress-parameter")});
  }
}

TEST(ApiVersions, OneZero) {
  for (const uint32_t api : {0U, VK_API_VERSION_1_0}) {
    Gpu gpu(app::Options{.api = api, .everyFeature = false});
    expectEveryPipelineToGuard(gpu);
  }
}

TEST(ApiVersions, OneZeroOnATransferQueue) {
  Gpu gpu(simulated({.api = VK_API_VERSION_1_0, .everyFeature = false}));
  const Upload upload(gpu, false);
  VkCommandBuffer commands = gpu.begin(sim::kTransferFamily, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
  upload.record(commands);
  gpu.run(commands, sim::kTransferFamily);
  gpu.expect({kUnguarded});
  EXPECT_TRUE(upload.arrived());
}

TEST(ApiVersions, FromOneOneToOneFourWithNoFeatureOfOurs) {
  for (const uint32_t api : {VK_API_VERSION_1_1, VK_API_VERSION_1_2, VK_API_VERSION_1_3, VK_API_VERSION_1_4}) {
    Gpu gpu(app::Options{.api = api, .everyFeature = false});
    expectGuarded(gpu);
    const Buffer source = gpu.source(64);
    const ImageCopy region{source.address, 0, 0, kColor, {}, {4, 4, 1}};
    VkImage image = gpu.readyImage();
    gpu.runImageCopy({region}, image);
    EXPECT_EQ(gpu.texels(image, region, 64), source.bytes());
  }
}

TEST(ApiVersions, FeaturesAreTurnedOnInCopiesOfTheCallersStructures) {
  for (const bool chainedFeatures : {true, false}) {
    const VkPhysicalDeviceFeatures plain{};
    VkDeviceCreateInfo* asked = nullptr;
    Gpu gpu(app::Options{
        .editDevice =
            [&](VkDeviceCreateInfo& info) {
              asked = &info;
              auto& all = chained<VkPhysicalDeviceFeatures2>(info);
              all.features.shaderInt64 = chained<VkPhysicalDeviceVulkan12Features>(info).bufferDeviceAddress = VK_FALSE;
              if (chainedFeatures) return;
              info.pNext = all.pNext;
              info.pEnabledFeatures = &plain;
            },
        .deviceCreated =
            [&] {
              EXPECT_FALSE(chainedFeatures ? chained<VkPhysicalDeviceFeatures2>(*asked).features.shaderInt64
                                           : plain.shaderInt64);
              EXPECT_FALSE(chained<VkPhysicalDeviceVulkan12Features>(*asked).bufferDeviceAddress);
            }});
    // The application has no right to addresses here, as a Khronos layer above would point out.
    if (!khronosPlace().starts_with("above")) expectGuarded(gpu);
  }
}

// The Khronos layer below Copyguard is what finds a shader with the wrong scope.
TEST(ApiVersions, MemoryModelWithoutDeviceScope) {
  Gpu core(app::Options{.editDevice = [](VkDeviceCreateInfo& info) {
    auto& features = chained<VkPhysicalDeviceVulkan12Features>(info);
    ASSERT_TRUE(features.vulkanMemoryModel);
    features.vulkanMemoryModelDeviceScope = VK_FALSE;
  }});
  expectEveryPipelineToGuard(core);
  for (const uint32_t api : {VK_API_VERSION_1_0, VK_API_VERSION_1_1}) {
    app::Options options =
        withExtension<VkPhysicalDeviceVulkanMemoryModelFeatures>(VK_KHR_VULKAN_MEMORY_MODEL_EXTENSION_NAME);
    options.api = api;
    options.everyFeature = false;
    Gpu gpu(options);
    expectGuarded(gpu);
  }
}

constexpr auto kShaderEnqueueFeatures = static_cast<VkStructureType>(1000134000);          // provisional
constexpr auto kExternalFormatResolveFeatures = static_cast<VkStructureType>(1000468000);  // Android
constexpr auto kFromTheFuture = static_cast<VkStructureType>(1999999000);

// A structure of two features ahead of VkPhysicalDeviceFeatures2, read-only, with nothing readable after it.
class Foreign {
 public:
  explicit Foreign(VkStructureType type) : type_(type) {}
  ~Foreign() { munmap(pages_, 2 * kPage); }
  Foreign(const Foreign&) = delete;
  Foreign& operator=(const Foreign&) = delete;

  app::Options options() {
    return simulated({.everyFeature = false, .editDevice = [this](VkDeviceCreateInfo& info) {
                        auto* structure = reinterpret_cast<Structure*>(pages_ + kPage) - 1;
                        *structure = {type_, nullptr, {}};
                        prepend(info, *structure);
                        mprotect(pages_, kPage, PROT_READ);
                        mprotect(pages_ + kPage, kPage, PROT_NONE);
                      }});
  }

 private:
  struct Structure {
    VkStructureType sType;
    void* pNext;
    std::array<VkBool32, 2> features;
  };

  const VkStructureType type_;
  std::byte* const pages_ =
      static_cast<std::byte*>(mmap(nullptr, 2 * kPage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
};

TEST(ForeignStructures, DoNotKeepThePrePassFromRunning) {
  for (const VkStructureType type : {kShaderEnqueueFeatures, kExternalFormatResolveFeatures, kFromTheFuture}) {
    Foreign foreign(type);
    Gpu gpu(foreign.options());
    expectGuarded(gpu);
  }
}

TEST(ForeignStructures, OfUnknownSizeArriveWhole) {
  struct {
    VkStructureType sType = kFromTheFuture;
    void* pNext = nullptr;
    std::array<uint32_t, 1500> words{};
  } large;
  large.words.back() = 4711;
  uint32_t arrived = 0;
  knobs().seesDevice = [&](const VkDeviceCreateInfo& info) {
    const auto* next = static_cast<const VkBaseInStructure*>(info.pNext);
    while (next->sType != kFromTheFuture) next = next->pNext;
    arrived = reinterpret_cast<const decltype(large)*>(next)->words.back();
  };
  Gpu gpu(simulated({.everyFeature = false, .editDevice = [&](VkDeviceCreateInfo& info) { prepend(info, large); }}));
  EXPECT_EQ(arrived, 4711);
  expectGuarded(gpu);
}

// As some sandboxes do. This thread keeps the filter for good.
void forbidReadingThroughTheKernel() {
  std::array<sock_filter, 4> filter{{BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
                                     BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_readv, 0, 1),
                                     BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
                                     BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)}};
  const sock_fprog program{filter.size(), filter.data()};
  ASSERT_EQ(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
  ASSERT_EQ(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), 0);
}

TEST(ForeignStructures, InASandboxOnlyUnknownOnesStandInTheWayAndAreNamed) {
  std::jthread([] {
    forbidReadingThroughTheKernel();
    for (const VkStructureType type : {kShaderEnqueueFeatures, kExternalFormatResolveFeatures}) {
      Foreign foreign(type);
      Gpu gpu(foreign.options());
      expectGuarded(gpu);
    }
    Foreign foreign(kFromTheFuture);
    Gpu gpu(foreign.options());
    const Upload upload(gpu, false);
    VkCommandBuffer commands = gpu.begin();
    upload.record(commands);
    gpu.run(commands);
    EXPECT_TRUE(mentions(gpu.expect({kUnguarded})[0],
                         "shaderInt64 cannot be turned on behind a structure with sType 1999999000"));
    EXPECT_TRUE(upload.arrived());
  }).join();
}

}  // namespace
}  // namespace test
