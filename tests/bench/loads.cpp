#include "bench/loads.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <random>
#include <thread>

namespace bench {
namespace {

constexpr uint64_t kCopyBytes = 64;

void shuffle(auto& records) { std::ranges::shuffle(records, std::mt19937(records.size())); }

std::vector<app::MemoryCopy> recordsToManyBuffers(app::App& gpu, uint32_t count, bool streamed) {
  constexpr uint32_t kBuffers = 1000;
  constexpr uint64_t kUntouchedBytes = uint64_t{128} * 1024;
  std::mt19937 random(count);
  std::vector<app::MemoryCopy> records;
  std::vector<uint64_t> used(kBuffers);
  uint64_t total = 0;
  for (uint32_t i = 0; i < count; ++i) {
    const double octaves = std::uniform_real_distribution(0.0, 8.0)(random);
    const uint64_t size = streamed ? 256 * std::lround(std::exp2(octaves)) : 4 * (1 + random() % 31);
    records.push_back({total, used[i % kBuffers], size});
    total += size;
    used[i % kBuffers] += size;
  }
  const app::Buffer staging = gpu.localBuffer(total);
  for (uint32_t first = 0; first < kBuffers; ++first) {
    const app::Buffer destination = gpu.localBuffer(used[first] + kUntouchedBytes);
    for (uint32_t i = first; i < count; i += kBuffers) {
      records[i] = {staging.address + records[i].srcAddress, destination.address + records[i].dstAddress,
                    records[i].size};
    }
  }
  shuffle(records);
  return records;
}

std::vector<app::MemoryCopy> recordsOf(app::App& gpu, uint32_t count, Pattern pattern) {
  if (pattern == Pattern::Streamed || pattern == Pattern::Scattered) {
    return recordsToManyBuffers(gpu, count, pattern == Pattern::Streamed);
  }
  std::mt19937 random(count);
  std::vector<app::MemoryCopy> records;
  uint64_t total = 0;
  for (uint32_t i = 0; i < count; ++i) {
    records.push_back({total, total, pattern == Pattern::MixedSizes ? 4 * (1 + random() % 31) : kCopyBytes});
    total += records.back().size;
  }
  const app::Buffer source = gpu.localBuffer(total);
  const app::Buffer destination = gpu.localBuffer(total);
  for (app::MemoryCopy& record : records) {
    record.srcAddress += source.address;
    // Each destination overlaps its neighbours by half.
    record.dstAddress = destination.address + record.dstAddress / (pattern == Pattern::AllOverlapping ? 2 : 1);
    if (pattern == Pattern::AllInvalid) record.srcAddress = 0;
    if (pattern == Pattern::AllEmpty) record.size = 0;
  }
  if (pattern != Pattern::Ordered) shuffle(records);
  return records;
}

// The bits of `path` choose between two functions for the innermost frames. The sum keeps a call from being a jump.
template <int Kind>
[[gnu::noinline]] uint32_t descend(uint32_t frames, uint32_t path, const Round& bottom) {
  if (frames == 0) bottom();
  const bool second = frames != 0 && frames <= 32 && (path >> (frames - 1)) % 2 != 0;
  const volatile uint32_t below = frames == 0 ? 0 : (second ? descend<1> : descend<0>)(frames - 1, path, bottom);
  return below + Kind;
}

}  // namespace

Round roundOf(app::App& gpu, std::function<void(VkCommandBuffer)> record) {
  return [&gpu, commands = gpu.allocate(gpu.pool()), record = std::move(record)] {
    record(gpu.begin(commands, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT));
    gpu.run(commands);
  };
}

Load plainCopies(uint32_t count, bool allocatesAnew) {
  return [=](app::App& gpu) -> Round {
    const auto record = [&gpu, count, source = gpu.localBuffer(count * kCopyBytes),
                         destination = gpu.localBuffer(count * kCopyBytes)](VkCommandBuffer commands) {
      for (uint64_t i = 0; i < count; ++i) {
        const VkBufferCopy region{i * kCopyBytes, i * kCopyBytes, kCopyBytes};
        gpu.vk.CmdCopyBuffer(commands, source.handle, destination.handle, 1, &region);
      }
    };
    if (!allocatesAnew) return roundOf(gpu, record);
    return [&gpu, record, pool = gpu.pool()] {
      VkCommandBuffer commands = gpu.begin(gpu.allocate(pool), VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
      record(commands);
      gpu.run(commands);
      gpu.vk.FreeCommandBuffers(gpu.device, pool, 1, &commands);
    };
  };
}

Load hostWrittenFrames(uint32_t frames, uint32_t calls, uint32_t records) {
  return [=](app::App& gpu) -> Round {
    constexpr uint32_t kInFlight = 3;
    const std::vector<app::MemoryCopy> pages = recordsOf(gpu, kInFlight * calls * records, Pattern::Shuffled);
    const app::Buffer ring = gpu.buffer(pages.size() * sizeof(app::MemoryCopy), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    std::array<VkCommandBuffer, kInFlight> slots{};
    std::ranges::generate(slots, [&] { return gpu.allocate(gpu.pool()); });
    return [=, &gpu, timeline = gpu.timeline(), frame = uint64_t{0}]() mutable {
      const uint64_t bytes = records * sizeof(app::MemoryCopy);
      for (const uint64_t end = frame + frames; frame < end; ++frame) {
        if (frame >= kInFlight) gpu.wait(timeline, frame + 1 - kInFlight);
        VkCommandBuffer commands = gpu.begin(slots[frame % kInFlight], VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
        for (uint32_t call = 0; call < calls; ++call) {
          const uint64_t place = frame % kInFlight * calls + call;
          std::memcpy(ring.data + place * bytes, &pages[place * records], bytes);
          gpu.copy(commands, {ring.address + place * bytes, bytes, sizeof(app::MemoryCopy)}, records);
          gpu.barrier(commands);
        }
        gpu.submit({.commands = {gpu.end(commands)}, .signals = {{timeline, frame + 1}}});
      }
      gpu.idle();
    };
  };
}

Load oneLargeCopy(uint64_t bytes) {
  return [=](app::App& gpu) {
    const app::RecordRange record =
        gpu.store<app::MemoryCopy>({{gpu.localBuffer(bytes).address, gpu.localBuffer(bytes).address, bytes}});
    return roundOf(gpu, [&gpu, record](VkCommandBuffer commands) { gpu.copy(commands, record, 1); });
  };
}

Load mixedCopies(uint32_t count, bool interleaved) {
  return [=](app::App& gpu) {
    const app::Buffer source = gpu.localBuffer(count * kCopyBytes);
    const uint64_t step = interleaved ? 2 * kCopyBytes : kCopyBytes;
    const app::Buffer destination = gpu.localBuffer(count * step);
    std::vector<app::MemoryCopy> records;
    if (!interleaved) records = recordsOf(gpu, 16, Pattern::Ordered);
    for (uint64_t i = 0; interleaved && i < count; ++i) {
      records.push_back({source.address + i * kCopyBytes, destination.address + i * step + kCopyBytes, kCopyBytes});
    }
    return roundOf(gpu, [=, &gpu, stored = gpu.store(records),
                         size = static_cast<uint32_t>(records.size())](VkCommandBuffer commands) {
      for (uint64_t i = 0; i < count; ++i) {
        const VkBufferCopy region{i * kCopyBytes, i * step, kCopyBytes};
        gpu.vk.CmdCopyBuffer(commands, source.handle, destination.handle, 1, &region);
      }
      gpu.copy(commands, stored, size);
    });
  };
}

Load plainDispatches(uint32_t count) {
  return [=](app::App& gpu) {
    gpu.store(recordsOf(gpu, 1, Pattern::Ordered));
    return roundOf(gpu, [&gpu, count, pipeline = gpu.emptyPipeline()](VkCommandBuffer commands) {
      gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
      for (uint32_t i = 0; i < count; ++i) {
        gpu.vk.CmdDispatch(commands, 1, 1, 1);
        gpu.barrier(commands);
      }
    });
  };
}

Load draws(uint32_t count, bool besideCall) {
  return [=](app::App& gpu) {
    constexpr uint32_t kVertexBytes = 16;
    VkPipeline pipeline = gpu.emptyVertexPipeline({{{0, kVertexBytes}}, {{0, 0, VK_FORMAT_R32G32B32A32_SFLOAT}}});
    const app::Buffer mesh = gpu.localBuffer(uint64_t{count} * 3 * kVertexBytes,
                                             VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    return roundOf(gpu, [=, &gpu, stored = gpu.store(recordsOf(gpu, 16, Pattern::Ordered))](VkCommandBuffer commands) {
      const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {1, 1}}, 1};
      const VkDeviceSize start = 0;
      gpu.vk.CmdBeginRendering(commands, &rendering);
      gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
      gpu.vk.CmdBindVertexBuffers(commands, 0, 1, &mesh.handle, &start);
      gpu.vk.CmdBindIndexBuffer(commands, mesh.handle, 0, VK_INDEX_TYPE_UINT32);
      for (uint32_t i = 0; i < count; ++i) {
        i % 2 == 0 ? gpu.vk.CmdDraw(commands, 3, 1, 3 * i, 0) : gpu.vk.CmdDrawIndexed(commands, 3, 1, 3 * i, 0, 0);
      }
      gpu.vk.CmdEndRendering(commands);
      if (besideCall) gpu.copy(commands, stored, 16);
    });
  };
}

Load resubmissions(uint32_t count, bool paced) {
  return [=](app::App& gpu) -> Round {
    const app::Buffer destination = gpu.localBuffer(2 * kCopyBytes);
    const VkBufferMemoryBarrier exact{VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                      nullptr,
                                      VK_ACCESS_TRANSFER_WRITE_BIT,
                                      VK_ACCESS_TRANSFER_WRITE_BIT,
                                      0,
                                      0,
                                      destination.handle,
                                      0,
                                      kCopyBytes};
    VkCommandBuffer commands = gpu.begin(0, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
    gpu.copy(commands, {{gpu.localBuffer(kCopyBytes).address, destination.address, kCopyBytes}});
    gpu.vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, nullptr,
                              1, &exact, 0, nullptr);
    return [=, &gpu, frame = gpu.end(commands), timeline = gpu.timeline(), value = uint64_t{0}]() mutable {
      for (uint32_t i = 0; i < count; ++i, ++value) {
        gpu.submit(paced ? app::Submission{{frame}, {{timeline, value}}, {{timeline, value + 1}}}
                         : app::Submission{{frame}});
      }
      gpu.idle();
    };
  };
}

Load indirectCopies(uint32_t calls, uint32_t records, Pattern pattern, bool withBarriers) {
  return [=](app::App& gpu) {
    std::vector<app::MemoryCopy> all;
    // Many small calls share their buffers; a few large ones each have their own.
    if (records < 1000) all = recordsOf(gpu, calls * records, pattern);
    while (all.size() < size_t{calls} * records) {
      std::ranges::copy(recordsOf(gpu, records, pattern), std::back_inserter(all));
    }
    return roundOf(gpu, [=, &gpu, stored = gpu.store(all)](VkCommandBuffer commands) {
      const uint64_t bytes = records * stored.stride;
      for (uint32_t call = 0; call < calls; ++call) {
        gpu.copy(commands, {stored.address + call * bytes, bytes, stored.stride}, records);
        if (withBarriers) gpu.barrier(commands);
      }
    });
  };
}

Load emptyDispatches(uint32_t calls, uint32_t records) {
  return [=](app::App& gpu) {
    VkPipeline pipeline = gpu.emptyPipeline();
    return roundOf(gpu, [&gpu, calls, records, pipeline,
                         stored = gpu.store(recordsOf(gpu, records, Pattern::Ordered))](VkCommandBuffer commands) {
      gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
      for (uint32_t call = 0; call < calls; ++call) {
        gpu.vk.CmdDispatch(commands, 1, 1, 1);
        gpu.barrier(commands);
        gpu.copy(commands, stored, records);
        gpu.barrier(commands);
      }
    });
  };
}

Load imageTiles(uint32_t tilesPerSide) {
  return [=](app::App& gpu) {
    constexpr uint32_t kSide = 4;
    const uint32_t count = tilesPerSide * tilesPerSide;
    const app::Buffer source = gpu.localBuffer(count * kCopyBytes);
    VkImage image = gpu.image({.imageType = VK_IMAGE_TYPE_2D, .extent = {tilesPerSide * kSide, tilesPerSide * kSide}});
    VkCommandBuffer setup = gpu.begin();
    gpu.transition(setup, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    gpu.run(setup);
    std::vector<app::ImageCopy> tiles;
    for (uint32_t i = 0; i < count; ++i) {
      const VkOffset3D offset{static_cast<int32_t>(i % tilesPerSide * kSide),
                              static_cast<int32_t>(i / tilesPerSide * kSide), 0};
      tiles.push_back({source.address + i * kCopyBytes, 0, 0, app::kColor, offset, {kSide, kSide, 1}});
    }
    shuffle(tiles);
    return roundOf(gpu, [&gpu, image, stored = gpu.store(tiles), subresources = std::vector(count, app::kColor)](
                            VkCommandBuffer commands) { gpu.copyToImage(commands, stored, subresources, image); });
  };
}

Load bufferChurn(uint32_t liveBuffers) {
  return [=](app::App& gpu) -> Round {
    constexpr uint64_t kSlot = 256;
    const app::Memory memory = gpu.memory((liveBuffers + 1) * kSlot);
    std::vector<VkBuffer> slots(liveBuffers + 1);
    for (uint32_t i = 1; i <= liveBuffers; ++i) slots[i] = gpu.bufferIn(memory, i * kSlot, kSlot).handle;
    return [&gpu, memory, slots, copy = indirectCopies(1, 16, Pattern::Ordered)(gpu),
            random = std::mt19937(liveBuffers), empty = size_t{0}]() mutable {
      slots[empty] = gpu.bufferIn(memory, empty * kSlot, kSlot).handle;
      empty = random() % slots.size();
      gpu.destroy(slots[empty]);
      copy();
    };
  };
}

Load recordingThreads(uint32_t threads, uint32_t calls) {
  return [=](app::App& gpu) -> Round {
    std::vector<VkCommandBuffer> buffers(threads);
    std::ranges::generate(buffers, [&] { return gpu.allocate(gpu.pool()); });
    return [&gpu, buffers, each = calls / threads, stored = gpu.store(recordsOf(gpu, 16, Pattern::Ordered))] {
      std::deque<std::jthread> workers;
      for (VkCommandBuffer commands : buffers) {
        workers.emplace_back([&, commands] {
          gpu.begin(commands);
          for (uint32_t call = 0; call < each; ++call) gpu.copy(commands, stored, 16);
          gpu.end(commands);
        });
      }
    };
  };
}

Load recordingBelowFrames(uint32_t frames, bool differ, uint32_t calls) {
  return [=](app::App& gpu) -> Round {
    return [=, &gpu, commands = gpu.allocate(gpu.pool()), stored = gpu.store(recordsOf(gpu, 16, Pattern::Ordered))] {
      const Round copy = [&] { gpu.copy(commands, stored, 16); };
      gpu.begin(commands);
      for (uint32_t call = 0; call < calls; ++call) descend<0>(frames, differ ? call : 0, copy);
      gpu.end(commands);
    };
  };
}

}  // namespace bench
