// The program that the tests of `copyguard run` run. Its arguments are steps, which it takes in order.
// One argument may join several with "+". Comments that start with "line:" mark lines for the tests.
#include <dlfcn.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <iostream>
#include <sstream>
#include <thread>

#include "app/app.h"
#include "sim/access.h"

namespace {

constexpr const char* kHostile =
    "a\"b'<script>alert(1)</script>&amp; ]]> {0} [x](y) *?\\ #\n\x1b[31m\xff\xc0\xaf \xe2\x80\xae\xef\xbf\xbf "
    "caf\xc3\xa9";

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
        {"unload", [&] { dlclose(library_); }},
        {"eleventh", [&] { floodThenOneFrom(gpu_.source(64, "fonts")); }},
        {"pairs", [&] { pairs(6); }},
        {"frames", [&] { frames(300); }},
        {"destroy-staging",
         [&] { gpu_.vk.DestroyBuffer(gpu_.device, stagingForOneCopy(), nullptr); }},  // line: destroy
        {"tile-outside", [&] { tiles(source_, {{48, 0, 0}}); }},
        {"fail", [] { throw std::runtime_error("the pages differ"); }},
        {"protected-flag",
         [&] { gpu_.copy(commands_, {{from, gpu_.buffer(4).address, 4}}, VK_ADDRESS_COPY_PROTECTED_BIT_KHR); }},
        {"tiles", [&] { tiles(source_, {{8, 8, 0}, {24, 20, 0}}); }},
        {"warning", [&] { tiles(gpu_.bufferIn(gpu_.memory(4096), 0, 64), {{0, 0, 0}}); }},
        {"khronos-only", [&] { gpu_.vk.CmdFillBuffer(commands_, gpu_.buffer(8).handle, 0, 6, 0); }},
        {"fill", [&] { gpu_.vk.CmdFillBuffer(commands_, destination_.handle, 256, 512, 0); }},  // line: fill
        {"fill-twice", [&] { fillTwice(); }},
        {"wrong-barrier", [&] { barrierToShaders(); }},
        {"hostile-names", [&] { nameAll(kHostile); }},
        {"other-names", [&] { nameAll("other"); }},
        {"drop-tails", [] { sim::knobsAndCounters().knobs.driver = sim::Driver::DropsTail; }},
        {"submit", [&] { submit({}); }},
        {"submit-gated", [&] { submit({{gpu_.timeline(), 1}}); }},
        {"wait", [&] { gpu_.idle(); }},
        {"destroy-device", [&] { gpu_.closeDevice(false); }},
        {"abort", [] { std::abort(); }},
        {"await-bytes", [&] { awaitBytes(); }},
        {"_Exit", [] { std::_Exit(0); }},
        {"crash", [] { (void)std::raise(SIGSEGV); }},
        {"pause", [] { pause(); }}};
    steps.at(step)();
  }

 private:
  void copy(const std::vector<app::MemoryCopy>& records) {
    const VkCopyMemoryIndirectInfoKHR info = infoFor(records);
    gpu_.vk.CmdCopyMemoryIndirectKHR(commands_, &info);  // line: copy
    gpu_.barrier(commands_);
  }

  void fillTwice() {
    VkBuffer buffer = gpu_.buffer(4).handle;
    for (const uint32_t value : {1, 2}) gpu_.vk.CmdFillBuffer(commands_, buffer, 0, 4, value);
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
    library_ = dlopen(UPLOADER_LIBRARY, RTLD_NOW);
    using Upload = void (*)(PFN_vkCmdCopyMemoryIndirectKHR, VkCommandBuffer, const app::RecordRange&);
    const auto upload = reinterpret_cast<Upload>(dlsym(library_, "uploadFromLibrary"));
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
  if (std::erase(steps, "simulated") != 0) options.layers.push_back(sim::kLayerName);
  Scenario scenario(options);
  for (const std::string& step : steps) scenario.take(step);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "scenario: " << error.what() << '\n';
  return 2;
}
