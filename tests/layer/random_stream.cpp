#include "layer/random_stream.h"

#include <fmt/format.h>

namespace test {
namespace {

constexpr uint32_t kPayloadWords = 24;
constexpr uint32_t kMostStreamCalls = 4;
constexpr uint32_t kWordsPerCall = sizeof(ImageCopy) / 4;
constexpr uint32_t kStreamWords = kPayloadWords + kMostStreamCalls * kWordsPerCall;
constexpr VkExtent3D kStreamExtent{4, 2, 1};
constexpr uint32_t kStreamLayers = 3;
constexpr uint32_t kMostStreamCommands = 32;
constexpr uint64_t kSinkBytes = 64;
constexpr VkImageLayout kStreamLayout = VK_IMAGE_LAYOUT_GENERAL;

VkImage streamImage(Gpu& gpu, uint32_t layers) {
  return gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D,
                         .extent = kStreamExtent,
                         .arrayLayers = layers,
                         .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                  VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT});
}

std::string textOf(const Scope& scope) { return fmt::format("{:#x}/{:#x}", scope.stages, scope.access); }

std::string textOf(const Cells& cells) {
  std::string text = cells.all() ? " all" : "";
  for (size_t cell = 0; !cells.all() && cell < cells.size(); ++cell) {
    text += cells[cell] ? fmt::format(" {}", cell) : "";
  }
  return text;
}

// The label is how a message names the call.
void recordCall(StreamTarget& target, VkCommandBuffer commands, uint32_t call, std::span<const std::byte> records,
                const std::function<void(VkDeviceAddress)>& copy) {
  const uint64_t offset = uint64_t{4} * (kPayloadWords + call * kWordsPerCall);
  for (const Buffer* buffer : {&target.data, &target.source}) {
    std::memcpy(buffer->data + offset, records.data(), records.size());
  }
  const std::string name = fmt::format("call {}", call);
  const VkDebugUtilsLabelEXT label{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr, name.c_str()};
  target.gpu.vk.CmdBeginDebugUtilsLabelEXT(commands, &label);
  copy(target.data.address + offset);
  target.gpu.vk.CmdEndDebugUtilsLabelEXT(commands);
}

}  // namespace

StreamTarget::StreamTarget(Gpu& device, bool direct)
    : gpu(device),
      isDirect(direct),
      data(gpu.buffer(uint64_t{4} * kStreamWords, kAnyUse, "data")),
      source(gpu.buffer(data.size)),
      sink(gpu.buffer(kMostStreamCommands * kSinkBytes)),
      image(streamImage(gpu, kStreamLayers)),
      sourceImage(streamImage(gpu, 1)),
      sinkImage(streamImage(gpu, kMostStreamCommands)),
      pipeline(gpu.emptyPipeline()) {
  for (uint32_t layer = 0; layer < kStreamLayers; ++layer) {
    layerViews.push_back(gpu.view(image, VK_FORMAT_R8G8B8A8_UNORM, {kAspect, 0, 1, layer, 1}));
  }
}

Cells RandomStream::Words::cells() const { return ~(~Cells() << count) << first; }

Cells RandomStream::Texels::cells() const {
  Cells cells;
  for (uint32_t layer = layers.baseArrayLayer; layer < layers.baseArrayLayer + layers.layerCount; ++layer) {
    for (uint32_t row = offset.y; row < offset.y + extent.height; ++row) {
      const uint32_t rowStart = kStreamWords + (layer * kStreamExtent.height + row) * kStreamExtent.width;
      cells |= Words{rowStart + offset.x, extent.width}.cells();
    }
  }
  return cells;
}

Cells RandomStream::Dependency::cells() const {
  if (words) return words->cells();
  return layers ? layers->cells() : ~Cells();
}

// A barrier if there are no events.
void RandomStream::Dependency::record(StreamTarget& target, VkCommandBuffer commands, std::span<const VkEvent> events,
                                      bool sets) const {
  Barrier barrier(source, destination);
  if (words) barrier = {source, destination, target.data.handle, words->bytes().dstOffset, words->bytes().size};
  if (layers) {
    barrier = {source,
               destination,
               target.image,
               transitions ? VK_IMAGE_LAYOUT_UNDEFINED : kStreamLayout,
               {kAspect, 0, 1, layers->layers.baseArrayLayer, layers->layers.layerCount}};
  }
  const VkuDeviceDispatchTable& vk = target.gpu.vk;
  const VkDependencyInfo info = barrier.info();
  if (isFirstGeneration) {
    if (!sets) return barrier.inFirstGeneration(target.gpu, {events.begin(), events.end()})(commands);
    return vk.CmdSetEvent(commands, events[0], static_cast<VkPipelineStageFlags>(source.stages));
  }
  if (events.empty()) return vk.CmdPipelineBarrier2(commands, &info);
  sets ? vk.CmdSetEvent2(commands, events[0], &info) : vk.CmdWaitEvents2(commands, 1, events.data(), &info);
}

RandomStream::RandomStream(Dice& dice, bool touchesRecords, const Judge& judge)
    : dice_(dice), touchesRecords_(touchesRecords) {
  bool isLast = false;
  for (uint32_t left = 1 + dice_.below(3); left > 0 && !isLast; --left) {
    startBatch();
    for (uint32_t count = 2 + dice_.below(8); count > 0 && !isLast; --count) {
      const auto before = std::tuple(model_, text_, calls_, setEvents_);
      Record record = anyCommand();
      if (judge && !judge(model_, now_.time, isLast)) {
        std::tie(model_, text_, calls_, setEvents_) = before;
        continue;
      }
      batches_.back().commands.push_back(std::move(record));
      ++commands_;
    }
    batches_.back().end = tick();
  }
}

bool RandomStream::areInOneBatch(When first, When second) const {
  return std::ranges::none_of(
      batches_, [&](const Batch& batch) { return first.time < batch.end.time && batch.end.time < second.time; });
}

void RandomStream::run(StreamTarget& target) const {
  Gpu& gpu = target.gpu;
  VkCommandPool pool = gpu.pool();
  target.events.resize(events_);
  for (VkEvent& event : target.events) event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
  std::vector<app::Submission> submissions;
  for (const Batch& batch : batches_) {
    VkCommandBuffer commands = gpu.begin(gpu.allocate(pool));
    for (const Record& record : batch.commands) record(target, commands);
    app::Submission submission{{gpu.end(commands)},       {},  {{gpu.timeline(), 1}}, gpu.fence(),
                               gpu.queue(0, batch.queue), true};
    for (const auto& [earlier, stages] : batch.waits) {
      submission.waits.push_back({submissions[earlier].signals[0].semaphore, 1, stages});
    }
    submissions.push_back(submission);
  }
  for (size_t i = 0; i < batches_.size(); ++i) {
    if (const auto earlier = batches_[i].hostWaitsFor) {
      const app::Submission& awaited = submissions[*earlier];
      batches_[i].waitsByFence ? app::check(gpu.vk.WaitForFences(gpu.device, 1, &awaited.fence, VK_TRUE, UINT64_MAX))
                               : gpu.wait(awaited.signals[0].semaphore, 1);
    }
    gpu.submit(submissions[i]);
  }
  gpu.idle();
  gpu.destroy(pool);
  for (VkEvent event : target.events) gpu.destroy(event);
  for (const app::Submission& submission : submissions) {
    gpu.destroy(submission.fence);
    gpu.destroy(submission.signals[0].semaphore);
  }
}

void RandomStream::startBatch() {
  constexpr Scope kAll{VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
  Batch batch{dice_.oneIn(3) ? 1U : 0U};
  text_ += fmt::format("batch on queue {}\n", batch.queue);
  if (!batches_.empty() && dice_.oneIn(4)) {
    const size_t earlier = batch.hostWaitsFor.emplace(dice_.below(batches_.size()));
    batch.waitsByFence = dice_.oneIn(2);
    text_ += fmt::format("  after the host has waited for batch {}\n", earlier);
    for (now_.queue = 0; now_.queue < 2; ++now_.queue) {
      model_.dependencies.push_back(
          {ModelDependency::Kind::HostWait, batches_[earlier].end, tick(), kAll, kAll, ~Cells()});
    }
  }
  now_.queue = batch.queue;
  const When start = tick();
  for (size_t earlier = 0; earlier < batches_.size(); ++earlier) {
    const VkPipelineStageFlags2 stages = scope(false).stages;
    if (dice_.oneIn(3) || stages == VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT) continue;
    batch.waits.emplace_back(earlier, stages);
    text_ += fmt::format("  waits for batch {} at {:#x}\n", earlier, stages);
    model_.dependencies.push_back(
        {ModelDependency::Kind::Semaphore, batches_[earlier].end, start, kAll, {stages}, ~Cells()});
  }
  batches_.push_back(std::move(batch));
}

RandomStream::Record RandomStream::anyCommand() {
  const uint32_t kind = dice_.below(20);
  if (kind < 6 && calls_ < kMostStreamCalls) return kind < 3 ? memoryCall() : imageCall();
  if (kind < 9) return bufferCommand();
  if (kind < 11) return imageCommand();
  if (kind < 12) return rendering();
  if (!setEvents_.empty() && setEvents_.back().when.queue == now_.queue && dice_.oneIn(2)) return waitEvents();
  return dice_.oneIn(4) ? setEvent() : barrier();
}

// One record writes the buffer and the other reads it, and they keep clear of each other.
RandomStream::Record RandomStream::memoryCall() {
  const uint32_t call = calls_++;
  const Words written = words(touchesRecords_ && dice_.oneIn(3) ? kStreamWords : kPayloadWords);
  Words read = words(kPayloadWords);
  if ((read.cells() & written.cells()).any()) read.count = 0;
  const When when = tick();
  const Words own{kPayloadWords + call * kWordsPerCall, 2 * sizeof(MemoryCopy) / 4};
  for (const auto& [scope, touched] : {std::pair(kRecordReads, own), {kCopyReads, read}, {kCopyWrites, written}}) {
    addAccess({when, scope, touched.cells(), fmt::format("call {}", call), true});
  }
  return [call, in = written.bytes(),
          out = VkBufferCopy{read.bytes().srcOffset, commands_ * kSinkBytes, read.bytes().size}](
             StreamTarget& on, VkCommandBuffer commands) {
    if (on.isDirect) {
      on.gpu.vk.CmdCopyBuffer(commands, on.source.handle, on.data.handle, 1, &in);
      if (out.size != 0) on.gpu.vk.CmdCopyBuffer(commands, on.data.handle, on.sink.handle, 1, &out);
      return;
    }
    const std::array<MemoryCopy, 2> records{
        {{on.source.address, on.data.address + in.dstOffset, in.size},
         {on.data.address + out.srcOffset, on.sink.address + out.dstOffset, out.size}}};
    recordCall(on, commands, call, std::as_bytes(std::span(records)), [&](VkDeviceAddress address) {
      on.gpu.copy(commands, {address, sizeof(records), sizeof(MemoryCopy)}, 2);
    });
  };
}

RandomStream::Record RandomStream::imageCall() {
  const uint32_t call = calls_++;
  const Texels written = texels();
  const uint32_t count = written.extent.width * written.extent.height;
  const Words read{dice_.below(kPayloadWords - count), count};
  const When when = tick();
  const Words own{kPayloadWords + call * kWordsPerCall, kWordsPerCall};
  for (const auto& [scope, cells] :
       {std::pair(kRecordReads, own.cells()), {kCopyReads, read.cells()}, {kCopyWrites, written.cells()}}) {
    addAccess({when, scope, cells, fmt::format("call {}", call), true});
  }
  return [call, written, from = read.bytes().srcOffset](StreamTarget& on, VkCommandBuffer commands) {
    const VkBufferImageCopy region{from, 0, 0, written.layers, written.offset, written.extent};
    if (on.isDirect) {
      return on.gpu.vk.CmdCopyBufferToImage(commands, on.data.handle, on.image, kStreamLayout, 1, &region);
    }
    const ImageCopy record{on.data.address + from, 0, 0, written.layers, written.offset, written.extent};
    recordCall(on, commands, call, std::as_bytes(std::span(&record, 1)), [&](VkDeviceAddress address) {
      on.gpu.copyToImage(commands, {address, sizeof(record), sizeof(record)}, {&written.layers, 1}, on.image);
    });
  };
}

// The payload stays zero, so an indirect dispatch has no workgroups.
RandomStream::Record RandomStream::bufferCommand() {
  constexpr Scope kArgumentReads{VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
  constexpr std::array<std::pair<const char*, Scope>, 4> kKinds{{{"vkCmdFillBuffer writes", kClearWrites},
                                                                 {"vkCmdCopyBuffer writes", kCopyWrites},
                                                                 {"vkCmdCopyBuffer reads", kCopyReads},
                                                                 {"vkCmdDispatchIndirect reads", kArgumentReads}}};
  const uint32_t kind = dice_.below(kKinds.size());
  Words touched = words(kind != 0 && touchesRecords_ && dice_.oneIn(2) ? kStreamWords : kPayloadWords);
  if (kind == 3) touched = {dice_.below(kPayloadWords - 2), 3};
  const VkBufferCopy in = touched.bytes();
  addAccess({tick(), kKinds[kind].second, touched.cells(),
             fmt::format("{} {} bytes at data + {}", kKinds[kind].first, in.size, in.srcOffset)});
  return [kind, in, out = VkBufferCopy{in.srcOffset, commands_ * kSinkBytes, in.size}](StreamTarget& on,
                                                                                       VkCommandBuffer commands) {
    const VkuDeviceDispatchTable& vk = on.gpu.vk;
    if (kind == 0) return vk.CmdFillBuffer(commands, on.data.handle, in.dstOffset, in.size, 0);
    if (kind == 1) return vk.CmdCopyBuffer(commands, on.source.handle, on.data.handle, 1, &in);
    if (kind == 2) return vk.CmdCopyBuffer(commands, on.data.handle, on.sink.handle, 1, &out);
    vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, on.pipeline);
    vk.CmdDispatchIndirect(commands, on.data.handle, in.srcOffset);
  };
}

RandomStream::Record RandomStream::imageCommand() {
  constexpr std::array<std::pair<const char*, Scope>, 4> kKinds{{{"vkCmdClearColorImage", kClearWrites},
                                                                 {"vkCmdCopyImageToBuffer", kCopyReads},
                                                                 {"vkCmdBlitImage", kBlitReads},
                                                                 {"vkCmdBlitImage", kBlitWrites}}};
  const uint32_t kind = dice_.below(kKinds.size());
  const Texels touched = kind == 0 ? wholeLayers() : texels();
  addAccess({tick(), kKinds[kind].second, touched.cells(), kKinds[kind].first});
  return [kind, touched, own = commands_](StreamTarget& on, VkCommandBuffer commands) {
    const VkuDeviceDispatchTable& vk = on.gpu.vk;
    const auto& [layers, offset, extent] = touched;
    const VkImageSubresourceRange range{kAspect, 0, 1, layers.baseArrayLayer, layers.layerCount};
    const VkClearColorValue black{};
    if (kind == 0) return vk.CmdClearColorImage(commands, on.image, kStreamLayout, &black, 1, &range);
    const VkBufferImageCopy copy{own * kSinkBytes, 0, 0, layers, offset, extent};
    if (kind == 1) return vk.CmdCopyImageToBuffer(commands, on.image, kStreamLayout, on.sink.handle, 1, &copy);
    const VkOffset3D end{offset.x + static_cast<int32_t>(extent.width), offset.y + static_cast<int32_t>(extent.height),
                         1};
    const VkImageBlit blit = kind == 2 ? VkImageBlit{layers, {offset, end}, {kAspect, 0, own, 1}, {offset, end}}
                                       : VkImageBlit{kColor, {offset, end}, layers, {offset, end}};
    vk.CmdBlitImage(commands, kind == 2 ? on.image : on.sourceImage, kStreamLayout, kind == 2 ? on.sinkImage : on.image,
                    kStreamLayout, 1, &blit, VK_FILTER_NEAREST);
  };
}

RandomStream::Record RandomStream::rendering() {
  constexpr std::array kLoads{VK_ATTACHMENT_LOAD_OP_LOAD, VK_ATTACHMENT_LOAD_OP_CLEAR, VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                              VK_ATTACHMENT_LOAD_OP_NONE};
  constexpr std::array kStores{VK_ATTACHMENT_STORE_OP_STORE, VK_ATTACHMENT_STORE_OP_DONT_CARE,
                               VK_ATTACHMENT_STORE_OP_NONE};
  const VkAttachmentLoadOp load = dice_.among(kLoads);
  const VkAttachmentStoreOp store = dice_.among(kStores);
  const bool loads = load != VK_ATTACHMENT_LOAD_OP_NONE;
  const bool stores = store != VK_ATTACHMENT_STORE_OP_NONE;
  const Texels area = texels();
  // A write may read and write back what lies outside the render area.
  const Cells cells =
      (load == VK_ATTACHMENT_LOAD_OP_LOAD && !stores ? area : Texels{area.layers, {}, kStreamExtent}).cells();
  const When when = tick();
  if (loads) {
    addAccess({when, load == VK_ATTACHMENT_LOAD_OP_LOAD ? kColorReads : kColorWrites, cells, "vkCmdBeginRendering",
               false, true, !stores});
  }
  if (stores) addAccess({when, kColorWrites, cells, "vkCmdEndRendering", false, !loads, true});
  return [=](StreamTarget& on, VkCommandBuffer commands) {
    const VkRenderingAttachmentInfo color{.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                          .imageView = on.layerViews[area.layers.baseArrayLayer],
                                          .imageLayout = kStreamLayout,
                                          .loadOp = load,
                                          .storeOp = store};
    const VkRect2D rectangle{{area.offset.x, area.offset.y}, {area.extent.width, area.extent.height}};
    const VkRenderingInfo info{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, rectangle, 1, 0, 1, &color};
    on.gpu.vk.CmdBeginRendering(commands, &info);
    on.gpu.vk.CmdEndRendering(commands);
  };
}

RandomStream::Record RandomStream::barrier() {
  const Dependency chosen = dependency();
  addDependency(tick(), chosen);
  addTransition(chosen, chosen.isFirstGeneration ? "vkCmdPipelineBarrier" : "vkCmdPipelineBarrier2");
  return [chosen](StreamTarget& on, VkCommandBuffer commands) { chosen.record(on, commands, {}, false); };
}

RandomStream::Record RandomStream::setEvent() {
  const SetEvent set = setEvents_.emplace_back(SetEvent{events_++, tick(), dependency()});
  text_ += fmt::format("  {}: sets an event\n", now_.time);
  return [set](StreamTarget& on, VkCommandBuffer commands) {
    set.dependency.record(on, commands, {&on.events[set.index], 1}, true);
  };
}

// For the newest event, and in the first generation for the one before it too.
RandomStream::Record RandomStream::waitEvents() {
  tick();
  Dependency wait = setEvents_.back().dependency;
  std::vector<size_t> awaited;
  do {
    const SetEvent& set = setEvents_.back();
    Dependency own = wait;
    own.source.stages = set.dependency.source.stages;
    addDependency(set.when, own);
    wait.source.stages |= own.source.stages;
    awaited.push_back(set.index);
    setEvents_.pop_back();
  } while (wait.isFirstGeneration && !setEvents_.empty() && setEvents_.back().dependency.isFirstGeneration &&
           setEvents_.back().when.queue == now_.queue);
  addTransition(wait, wait.isFirstGeneration ? "vkCmdWaitEvents" : "vkCmdWaitEvents2");
  return [wait, awaited](StreamTarget& on, VkCommandBuffer commands) {
    std::vector<VkEvent> events;
    for (const size_t index : awaited) events.push_back(on.events[index]);
    wait.record(on, commands, events, false);
  };
}

RandomStream::Words RandomStream::words(uint32_t limit, uint32_t longest) {
  const uint32_t first = dice_.below(limit);
  return {first, 1 + dice_.below(std::min(longest, limit - first))};
}

RandomStream::Texels RandomStream::texels() {
  const VkImageSubresourceLayers layer{kAspect, 0, dice_.below(kStreamLayers), 1};
  if (dice_.oneIn(3)) return {layer, {}, kStreamExtent};
  const Words columns = words(kStreamExtent.width);
  const Words rows = words(kStreamExtent.height);
  return {
      layer, {static_cast<int32_t>(columns.first), static_cast<int32_t>(rows.first)}, {columns.count, rows.count, 1}};
}

RandomStream::Texels RandomStream::wholeLayers() {
  const Words layers = words(kStreamLayers);
  return {{kAspect, 0, layers.first, layers.count}, {}, kStreamExtent};
}

// Only with access flags that are valid for its stage.
Scope RandomStream::scope(bool firstGeneration) {
  constexpr VkAccessFlags2 kTransfers = kCopyReads.access | kCopyWrites.access;
  constexpr VkAccessFlags2 kColors = kColorReads.access | kColorWrites.access;
  constexpr Scope kAll{VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, kTransfers | kColors | kRecordReads.access};
  // Those of the first generation come first, and the records' own last.
  constexpr std::array<Scope, 14> kScopes{{kAll,
                                           kAll,
                                           {VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT, kTransfers},
                                           {VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT, kTransfers},
                                           {VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT, kRecordReads.access},
                                           {VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT},
                                           {kColorReads.stages, kColors},
                                           {VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT},
                                           {VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT},
                                           {kCopyReads.stages, kTransfers},
                                           {kCopyReads.stages, kTransfers},
                                           {kBlitReads.stages, kTransfers},
                                           kClearWrites,
                                           kRecordReads}};
  const Scope& allowed = kScopes[dice_.below(firstGeneration ? 9 : kScopes.size() - (touchesRecords_ ? 0 : 1))];
  Scope chosen{allowed.stages};
  for (VkAccessFlags2 left = allowed.access; left != 0; left &= left - 1) {
    chosen.access |= dice_.oneIn(2) ? left & ~(left - 1) : 0;
  }
  for (const VkAccessFlags2 any : {VK_ACCESS_2_MEMORY_READ_BIT, VK_ACCESS_2_MEMORY_WRITE_BIT}) {
    chosen.access |= dice_.oneIn(3) ? any : 0;
  }
  return chosen;
}

RandomStream::Dependency RandomStream::dependency() {
  const bool isFirstGeneration = dice_.oneIn(3);
  Dependency chosen{isFirstGeneration, scope(isFirstGeneration), scope(isFirstGeneration)};
  const uint32_t kind = dice_.below(6);
  if (kind == 0) chosen.words = words(kStreamWords, kStreamWords);
  if (kind >= 3) chosen.layers = wholeLayers();
  chosen.transitions = kind >= 4;
  return chosen;
}

void RandomStream::addAccess(ModelAccess access) {
  text_ += fmt::format("  {}: {} {} in{}\n", access.when.time, access.name, textOf(access.scope), textOf(access.cells));
  model_.accesses.push_back(std::move(access));
}

void RandomStream::addDependency(When from, const Dependency& dependency) {
  text_ +=
      fmt::format("  {}: generation {} from {} at {} to {} for{}\n", now_.time, dependency.isFirstGeneration ? 1 : 2,
                  textOf(dependency.source), from.time, textOf(dependency.destination), textOf(dependency.cells()));
  const auto kind = from.time == now_.time ? ModelDependency::Kind::Barrier : ModelDependency::Kind::Event;
  model_.dependencies.push_back({kind, from, now_, dependency.source, dependency.destination, dependency.cells()});
}

void RandomStream::addTransition(const Dependency& dependency, const char* command) {
  if (dependency.transitions) addAccess({now_, {kInTransition}, dependency.cells(), command});
}

}  // namespace test
