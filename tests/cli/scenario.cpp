// The program that the tests of `copyguard run` run. Its arguments are steps, which it takes in order.
// One argument may join several with "+". Comments that start with "line:" mark lines for the tests.
#include <atomic>
#include <csignal>
#include <iostream>
#include <sstream>
#include <thread>
#include <utility>

#include "app/app.h"
#include "sim/access.h"

namespace {

constexpr const char* kHostile =
    "a\"b'<script>alert(1)</script>&amp; ]]> {0} [x](y) *?\\ #\n\x1b[31m\xff\xc0\xaf \xe2\x80\xae\xef\xbf\xbf "
    "caf\xc3\xa9";

constexpr VkImageLayout kLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;

class Scenario {
 public:
  explicit Scenario(const app::Options& options) : gpu_(options) {}

  void take(const std::string& step) {
    const uint64_t from = source_.address;
    const uint64_t to = destination_.address;
    const std::map<std::string, std::function<void()>> steps{
        {"valid", [&] { copy({{from, to, 512}, {from, to + 512, 256}, {from, to + 768, 260}}); }},
        {"misaligned", [&] { copy({{from + 2, to, 64}}); }},
        {"overrun", [&] { copy({{from, to + 3584, 1024}}); }},
        {"wild", [&] { copy({{from, to, 64}, {from, 0x1000, 64}}); }},
        {"wild-tile", [&] { tiles({.address = 0x1000}, {{0, 0, 0}}); }},
        {"overlap", [&] { copy({{from, to + 512, 1024}, {from, to + 1280, 1024}}); }},
        {"flood", [&] { copy(std::vector<app::MemoryCopy>(25, {from + 2, to, 0})); }},
        {"elsewhere", [&] { copyElsewhere({from + 2, to, 64}); }},
        {"library", [&] { copyInLibrary({from + 2, to, 64}); }},
        {"unload", [&] { test_system::unloadLibrary(library_); }},
        {"eleventh", [&] { floodThenOneFrom(gpu_.source(64, "fonts")); }},
        {"pairs", [&] { pairs(6); }},
        {"frames", [&] { frames(300); }},
        {"frame", [&] { frames(1); }},
        {"long-run", [&] { longRun(10000, false); }},
        {"many-names", [&] { longRun(300, true); }},
        {"null", [&] { copyFrom(0); }},
        {"freed", [&] { copyFrom(addressOfDestroyedBuffer()); }},
        {"null-then-freed", [&] { copyFrom(0, 12, addressOfDestroyedBuffer()); }},
        {"no-usage", [&] { copy({{from, gpu_.buffer(260, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT).address, 260}}); }},
        {"destroy-staging",
         [&] { gpu_.vk.DestroyBuffer(gpu_.device, stagingForOneCopy(), nullptr); }},  // line: destroy
        {"tile", [&] { tiles(source_, {{8, 8, 0}}); }},
        {"tile-outside", [&] { tiles(source_, {{48, 0, 0}}); }},
        {"fail", [] { throw std::runtime_error("the pages differ"); }},
        {"protected-flag",
         [&] { gpu_.copy(commands_, {{from, gpu_.buffer(4).address, 4}}, VK_ADDRESS_COPY_PROTECTED_BIT_KHR); }},
        {"short-range", [&] { gpu_.copy(commands_, gpu_.store(std::vector<app::MemoryCopy>{{from, to, 4}}), 2); }},
        {"tiles", [&] { tiles(source_, {{8, 8, 0}, {24, 20, 0}}); }},
        {"warning", [&] { tiles(gpu_.bufferIn(gpu_.memory(4096), 0, 64), {{0, 0, 0}}); }},
        {"khronos-only", [&] { gpu_.vk.CmdFillBuffer(commands_, gpu_.buffer(8).handle, 0, 6, 0); }},
        {"fill", [&] { gpu_.vk.CmdFillBuffer(commands_, destination_.handle, 256, 512, 0); }},  // line: fill
        {"fill-twice", [&] { fillTwice(); }},
        {"wrong-barrier", [&] { barrierToShaders(); }},
        {"to-host", [&] { barrierToHost(); }},
        {"hostile-names", [&] { nameAll(kHostile); }},
        {"huge-names", [&] { nameAll((std::string(1'000'000, 'n') + " end").c_str()); }},
        {"other-names", [&] { nameAll("other"); }},
        {"drop-tails", [] { sim::knobsAndCounters().knobs.driver = sim::Driver::DropsTail; }},
        {"one-tail", [&] { oneTailIn(200); }},
        {"padded-rows",
         [&] {
           gpu_.copyToImage(commands_, {{from, 40, 0, app::kColor, {16, 32, 0}, {32, 16, 1}}}, readyImage({}), kLayout);
         }},
        {"aliases", [&] { aliases(); }},
        {"sparse", [&] { sparse(); }},
        {"odd-texels", [&] { oddTexels(); }},
        {"source-in-image", [&] { sourceInImage(); }},
        {"remaining-slices", [&] { remainingSlices(); }},
        {"unwritten", [&] { unwritten(); }},
        {"wrong-layout",
         [&] { gpu_.copyToImage(commands_, {{from, 0, 0, app::kColor, {}, {4, 4, 1}}}, readyImage({})); }},
        {"pool", [&] { declarePool(); }},
        {"to-slot", [&] { copy({{from, to, 1024}}); }},               // line: to slot
        {"reset-pool", [&] { copyguardResetPool(&guard_, to); }},     // line: reset
        {"shrink-slot", [&] { copyguardResize(&guard_, to, 512); }},  // line: shrink
        {"one-page", [&] { copyOnePage(); }},                         // line: one page
        {"restage", [&] { ++source_.data[100]; }},
        {"new-staging", [&] { replaceStaging(0); }},
        {"non-coherent-staging", [&] { replaceStaging(1); }},
        {"flush", [&] { flushStaging(); }},
        {"past-slot", [&] { copy({{from, to, 1028}}); }},
        {"past-many-slots", [&] { pastManySlots(); }},
        {"free-slot", [&] { copyguardFree(&guard_, to); }},  // line: free
        {"submit", [&] { submit({}); }},                     // line: submit
        {"submit-gated", [&] { submit({{gpu_.timeline(), 1}}); }},
        {"wait", [&] { gpu_.idle(); }},  // line: wait
        {"destroy-device", [&] { gpu_.closeDevice(false); }},
        {"abort", [] { std::abort(); }},
        {"await-bytes", [&] { awaitBytes(); }},
        {"exit", [] { std::exit(0); }},
        {"raise", [] { (void)std::raise(SIGABRT); }},
        {"end-process", test_system::endWithoutExitHandlers},
        {"symbol-options", [] { std::cout << test_system::symbolOptions() << '\n'; }},
        {"_Exit", [] { std::_Exit(0); }},
        {"crash", test_system::crash},
        {"pause", [] { std::this_thread::sleep_for(std::chrono::hours(1)); }}};
    steps.at(step)();
  }

 private:
  void copy(const std::vector<app::MemoryCopy>& records) {
    if (gpu_.options.nv) return gpu_.copy(commands_, records);
    const VkCopyMemoryIndirectInfoKHR info = infoFor(records);
    gpu_.vk.CmdCopyMemoryIndirectKHR(commands_, &info);  // line: copy
    gpu_.barrier(commands_);
  }

  void fillTwice() {
    VkBuffer buffer = gpu_.buffer(4).handle;
    for (const uint32_t value : {1, 2}) gpu_.vk.CmdFillBuffer(commands_, buffer, 0, 4, value);
  }

  void barrierToHost() {
    gpu_.vk.CmdPipelineBarrier(commands_, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 0, nullptr,
                               0, nullptr, 0, nullptr);
  }

  void barrierToShaders() {
    constexpr VkFlags kFrom = VK_PIPELINE_STAGE_TRANSFER_BIT;
    constexpr VkFlags kTo = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT;
    const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                                 VK_ACCESS_MEMORY_WRITE_BIT};
    gpu_.vk.CmdPipelineBarrier(commands_, kFrom, kTo, 0, 1, &memory, 0, nullptr, 0, nullptr);  // line: barrier
  }

  void copyElsewhere(const app::MemoryCopy& record) {
    const VkCopyMemoryIndirectInfoKHR info = infoFor({record});
    gpu_.vk.CmdCopyMemoryIndirectKHR(commands_, &info);  // line: elsewhere
  }

  void copyInLibrary(const app::MemoryCopy& record) {
    const char* other = std::getenv("SCENARIO_LIBRARY");
    library_ = test_system::loadLibrary(other ? other : UPLOADER_LIBRARY);
    using Upload = void (*)(PFN_vkCmdCopyMemoryIndirectKHR, VkCommandBuffer, const app::RecordRange&);
    const auto upload = reinterpret_cast<Upload>(test_system::symbolIn(library_, "uploadFromLibrary"));
    upload(gpu_.vk.CmdCopyMemoryIndirectKHR, commands_, infoFor({record}).copyAddressRange);  // line: into library
  }

  VkCopyMemoryIndirectInfoKHR infoFor(const std::vector<app::MemoryCopy>& records) {
    return {.sType = VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
            .copyCount = static_cast<uint32_t>(records.size()),
            .copyAddressRange = gpu_.store(records)};
  }

  void floodThenOneFrom(const app::Buffer& other) {
    std::vector<app::MemoryCopy> records(14, {source_.address + 2, destination_.address, 0});
    records[10].srcAddress = other.address + 2;
    copy(records);
  }

  void pairs(uint64_t count) {
    std::vector<app::MemoryCopy> records(2 * count);
    for (uint64_t i = 0; i < records.size(); ++i) records[i] = {source_.address, destination_.address + i / 2 * 64, 64};
    copy(records);
  }

  void frames(int count) {
    for (int frame = 0; frame < count; ++frame) {
      beginLabel(("frame " + std::to_string(frame)).c_str());
      copy({{source_.address, destination_.address + 3584, 1024U + 4 * frame}});
      gpu_.vk.CmdEndDebugUtilsLabelEXT(commands_);
    }
  }

  // One bug in 25 records of each frame, in one command buffer that is recorded again and again.
  void longRun(int count, bool renames) {
    const app::RecordRange records =
        gpu_.store(std::vector<app::MemoryCopy>(25, {source_.address + 2, destination_.address, 0}));
    VkCommandPool pool = gpu_.pool();
    VkCommandBuffer kept = std::exchange(commands_, gpu_.allocate(pool));
    for (int frame = 0; frame < count; ++frame) {
      const std::string asset{static_cast<char>('a' + frame / 26), static_cast<char>('a' + frame % 26)};
      if (renames) gpu_.name(VK_OBJECT_TYPE_BUFFER, source_.handle, asset.c_str());
      app::check(gpu_.vk.ResetCommandPool(gpu_.device, pool, 0));
      gpu_.begin(commands_);
      beginLabel(("frame " + std::to_string(frame)).c_str());
      gpu_.copy(commands_, records, 25);
      gpu_.vk.CmdEndDebugUtilsLabelEXT(commands_);
      gpu_.run(commands_);
    }
    commands_ = kept;
  }

  void copyFrom(uint64_t address, size_t count = 1, std::optional<uint64_t> lastAddress = {}) {
    std::vector<app::MemoryCopy> records(count, {address, destination_.address, 0});
    records.back().srcAddress = lastAddress.value_or(address);
    copy(records);
  }

  // It has no name, and its memory lives on, so that no other buffer takes the address.
  uint64_t addressOfDestroyedBuffer() {
    const app::Buffer staging = gpu_.buffer(64);
    gpu_.destroy(staging.handle);
    return staging.address;
  }

  // The caller destroys it.
  VkBuffer stagingForOneCopy() {
    const VkBufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                  .size = 1024,
                                  .usage = app::kCopyUsage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    VkBuffer staging = VK_NULL_HANDLE;
    app::check(gpu_.vk.CreateBuffer(gpu_.device, &info, nullptr, &staging));
    app::check(gpu_.vk.BindBufferMemory(gpu_.device, staging, gpu_.memory(1024).handle, 0));
    gpu_.name(VK_OBJECT_TYPE_BUFFER, staging, "this frame's staging");
    copy({{gpu_.addressOf(staging) + 256, destination_.address, 64}});
    return staging;
  }

  void tiles(const app::Buffer& source, const std::vector<VkOffset3D>& offsets) {
    VkImage atlas = gpu_.image();
    gpu_.name(VK_OBJECT_TYPE_IMAGE, atlas, "atlas");
    gpu_.transition(commands_, atlas, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    std::vector<app::ImageCopy> records(offsets.size());
    for (size_t i = 0; i < offsets.size(); ++i) {
      records[i] = {source.address, 0, 0, app::kColor, offsets[i], {24, 24, 1}};
    }
    gpu_.copyToImage(commands_, records, atlas);
  }

  // Valid, and only record 77 is no multiple of 256 bytes.
  void oneTailIn(uint64_t count) {
    std::vector<app::MemoryCopy> records;
    for (uint64_t i = 0; i < count; ++i) {
      records.push_back({source_.address, gpu_.buffer(512).address, i == 77 ? 260U : 256U});
    }
    copy(records);
  }

  // Far into one allocation: the first two records overlap through two buffers, and the third leaves its buffer.
  void aliases() {
    const app::Memory heap = gpu_.memory(8 << 20);
    const app::Buffer pages = gpu_.bufferIn(heap, 4 << 20, 1024);
    const app::Buffer alias = gpu_.bufferIn(heap, (4 << 20) + 512, 1024);
    const app::Buffer readOnly = gpu_.bufferIn(heap, 6 << 20, 256, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    copy({{source_.address, pages.address + 448, 128},
          {source_.address, alias.address, 4},
          {readOnly.address, destination_.address, 260},
          {source_.address, readOnly.address + 128, 0}});
  }

  // Two pages with the same memory, and one with none.
  void sparse() {
    constexpr uint64_t kPage = 65536;
    const app::Buffer pages = gpu_.sparseBuffer(64 * kPage);
    VkDeviceMemory memory = gpu_.memory(4 * kPage).handle;
    gpu_.bindSparse(
        pages, {{0, kPage, memory, 3 * kPage}, {9 * kPage, kPage, memory, 3 * kPage}, {20 * kPage, kPage, memory, 0}});
    const uint64_t from = source_.address;
    copy({{from, pages.address, 64},
          {from, pages.address + 9 * kPage + 60, 4},
          {from, pages.address + 21 * kPage - 4, 8},
          {from, pages.address + 20 * kPage, 64}});
  }

  VkImage readyImage(const VkImageCreateInfo& info) {
    VkImage image = gpu_.image(info);
    gpu_.transition(commands_, image, VK_IMAGE_LAYOUT_UNDEFINED, kLayout);
    return image;
  }

  // Of 12 bytes, with a row length. Only the second record's source is not aligned to that.
  void oddTexels() {
    std::vector<app::ImageCopy> records;
    for (int32_t i = 0; i < 6; ++i) {
      const uint64_t address = gpu_.source(1024).address;
      records.push_back({(address + 11) / 12 * 12 + (i == 1 ? 4 : 0), 6, 0, app::kColor, {8 * i, 0, 0}, {4, 4, 1}});
    }
    gpu_.copyToImage(commands_, records, readyImage({.format = VK_FORMAT_R32G32B32_SFLOAT}), kLayout);
  }

  void sourceInImage() {
    const app::Buffer source = gpu_.source(1 << 16);
    VkImage image = gpu_.unboundImage({});
    app::check(gpu_.vk.BindImageMemory(gpu_.device, image, source.memory.handle, 0));
    gpu_.transition(commands_, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    gpu_.copyToImage(commands_, {{source.address, 0, 0, app::kColor, {}, {4, 4, 1}}}, image);
  }

  // Valid. lavapipe 26.1 takes the layerCount of record 23 for the depth.
  void remainingSlices() {
    std::vector<app::ImageCopy> records;
    for (int32_t i = 0; i < 32; ++i) {
      records.push_back({source_.address, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 4}, {2 * i, 0, 0}, {2, 8, 4}});
    }
    // One slice. A second would be read 1 GiB further on, so the driver faults before it overwrites anything of ours.
    records[23].imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 3, VK_REMAINING_ARRAY_LAYERS};
    records[23].imageExtent.depth = 1;
    records[23].bufferImageHeight = 1U << 27;
    gpu_.copyToImage(commands_, records, readyImage({.imageType = VK_IMAGE_TYPE_3D, .extent = {64, 8, 4}}), kLayout);
  }

  void unwritten() {
    std::vector<app::MemoryCopy> records(4, {source_.address, destination_.address, 0});
    records.resize(16);
    copy(records);
  }

  // Its barrier does not reach the host.
  void copyOnePage() {
    gpu_.copy(commands_, {{source_.address, destination_.address, 256}});
    const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_TRANSFER_WRITE_BIT,
                                  VK_ACCESS_TRANSFER_WRITE_BIT};
    gpu_.vk.CmdPipelineBarrier(commands_, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 1,
                               &barrier, 0, nullptr, 0, nullptr);
  }

  void replaceStaging(uint32_t memoryType) {
    source_ = gpu_.bufferIn(gpu_.unwrittenMemory(4096, memoryType), 0, 4096);  // line: allocate
  }

  void flushStaging() {
    const VkMappedMemoryRange all{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, source_.memory.handle, 0,
                                  VK_WHOLE_SIZE};
    app::check(gpu_.vk.FlushMappedMemoryRanges(gpu_.device, 1, &all));
  }

  void declarePool() {
    copyguardDeclarePool(&guard_, destination_.address, destination_.size);
    copyguardAllocate(&guard_, destination_.address, 1024, "rock");         // line: rock
    copyguardAllocate(&guard_, destination_.address + 1024, 1024, "tree");  // line: tree
  }

  void pastManySlots() {
    std::vector<app::MemoryCopy> records;
    for (uint64_t i = 0; i < 14; ++i) {
      records.push_back({source_.address, destination_.address + 2048 + 16 * i, 8});
      copyguardAllocate(&guard_, records.back().dstAddress, 4, i < 13 ? "small" : "last");
    }
    copy(records);
  }

  void nameAll(const char* name) {
    gpu_.name(VK_OBJECT_TYPE_BUFFER, source_.handle, name);
    gpu_.name(VK_OBJECT_TYPE_BUFFER, destination_.handle, name);
    beginLabel(name);
  }

  void beginLabel(const char* name) {
    const VkDebugUtilsLabelEXT label{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr, name};
    gpu_.vk.CmdBeginDebugUtilsLabelEXT(commands_, &label);
  }

  // Learns that the work is done in a way that the layer does not see.
  void awaitBytes() {
    const app::Buffer flag = gpu_.buffer(4);
    gpu_.vk.CmdFillBuffer(commands_, flag.handle, 0, 4, 1);
    submit({});
    while (std::atomic_ref(*flag.data) == 0) std::this_thread::yield();
  }

  void submit(std::vector<app::Point> waits) {
    gpu_.submit({.commands = {gpu_.end(commands_)}, .waits = std::move(waits)});
    commands_ = gpu_.begin();
  }

  app::App gpu_;
  const CopyguardDevice guard_ = gpu_.annotations();
  app::Buffer source_ = gpu_.source(4096, "staging");
  app::Buffer destination_ = gpu_.buffer(4096, app::kCopyUsage, "terrain pages");
  VkCommandBuffer commands_ = gpu_.begin();
  void* library_ = nullptr;
};

}  // namespace

int main(int argc, char** argv) try {
  // The sanitizers would turn the signal into an exit status.
  (void)std::signal(SIGSEGV, SIG_DFL);
  std::vector<std::string> steps;
  for (const char* argument : std::span(argv, argc).subspan(1)) {
    std::istringstream joined(argument);
    for (std::string step; std::getline(joined, step, '+');) steps.push_back(step);
  }
  app::Options options{.layers = {}, .listens = std::erase(steps, "listen") != 0};
  options.nv = std::erase(steps, "nv") != 0;
  options.khr = !options.nv;
  if (std::erase(steps, "simulated") != 0) options.layers.push_back(sim::kLayerName);
  Scenario scenario(options);
  for (const std::string& step : steps) scenario.take(step);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "scenario: " << error.what() << '\n';
  return 2;
}
