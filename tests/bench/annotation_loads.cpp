// Loads for <copyguard/annotations.h>.
#include <algorithm>
#include <numeric>
#include <random>

#include "bench/loads.h"

namespace bench {
namespace {

struct Heap {
  app::Buffer buffer;
  std::vector<app::MemoryCopy> slots;  // srcAddress and size
};

// Slots of 64 bytes, or of 16 to 124, with no gaps.
Heap heapOf(app::App& gpu, uint32_t slots, bool equalSizes, bool annotated) {
  std::mt19937 random(slots);
  Heap heap;
  uint64_t total = 0;
  for (uint32_t i = 0; i < slots; ++i) {
    heap.slots.push_back({total, 0, equalSizes ? 64 : 4 * (4 + random() % 28)});
    total += heap.slots.back().size;
  }
  heap.buffer = gpu.localBuffer(total);
  const CopyguardDevice guard = annotated ? gpu.annotations() : CopyguardDevice{};
  copyguardDeclarePool(&guard, heap.buffer.address, total);
  for (app::MemoryCopy& slot : heap.slots) {
    slot.srcAddress += heap.buffer.address;
    copyguardAllocate(&guard, slot.srcAddress, slot.size, "slot");
  }
  return heap;
}

std::vector<uint32_t> slotNumbers(uint32_t slots, bool shuffled) {
  std::vector<uint32_t> numbers(slots);
  std::iota(numbers.begin(), numbers.end(), 0);
  if (shuffled) std::ranges::shuffle(numbers, std::mt19937(1));
  return numbers;
}

}  // namespace

Load freesAndAllocations(uint32_t live, uint32_t pairs, bool shuffled) {
  return [=](app::App& gpu) -> Round {
    const Heap heap = heapOf(gpu, live, false, true);
    std::vector<app::MemoryCopy> slots;
    for (const uint32_t number : slotNumbers(live, shuffled)) slots.push_back(heap.slots[number]);
    // Each round takes other slots, so that none is still in the cache.
    return [guard = gpu.annotations(), slots, pairs, first = size_t{0}]() mutable {
      const auto own = std::span(slots).subspan(first, pairs);
      for (const app::MemoryCopy& slot : own) copyguardFree(&guard, slot.srcAddress);
      for (const app::MemoryCopy& slot : own) copyguardAllocate(&guard, slot.srcAddress, slot.size, "terrain page");
      first = (first + pairs) % (slots.size() - pairs);
    };
  };
}

Load callsBesideFrees(uint32_t count) {
  return [=](app::App& gpu) -> Round {
    const Heap heap = heapOf(gpu, 2 * count, true, true);
    const app::Buffer source = gpu.localBuffer(64);
    std::vector<app::MemoryCopy> records;
    for (size_t i = 0; i < count; ++i) records.push_back({source.address, heap.slots[2 * i].srcAddress, 64});
    return [=, &gpu, guard = gpu.annotations(), stored = gpu.store(records), commands = gpu.allocate(gpu.pool())] {
      gpu.begin(commands);
      for (uint32_t i = 0; i < count; ++i) {
        gpu.copy(commands, {stored.address + i * stored.stride, stored.stride, stored.stride}, 1);
      }
      gpu.submit({.commands = {gpu.end(commands)}});
      for (const app::MemoryCopy& record : records) {
        copyguardFree(&guard, record.dstAddress + 64);
        copyguardAllocate(&guard, record.dstAddress + 64, 64, "slot");
      }
      gpu.idle();
    };
  };
}

Load innerPools(uint32_t count) {
  return [=](app::App& gpu) -> Round {
    constexpr uint64_t kPoolBytes = 4096;
    const app::Buffer heap = gpu.localBuffer(count * kPoolBytes);
    const CopyguardDevice guard = gpu.annotations();
    copyguardDeclarePool(&guard, heap.address, heap.size);
    return [=, copy = indirectCopies(1, 16, Pattern::Ordered)(gpu)] {
      copyguardAllocate(&guard, heap.address, heap.size, "block");
      for (uint64_t start = heap.address + 64; start < heap.address + heap.size; start += kPoolBytes) {
        copyguardDeclarePool(&guard, start, kPoolBytes - 64);
        copyguardAllocate(&guard, start, 64, "slot");
      }
      copy();
      copyguardResetPool(&guard, heap.address);
    };
  };
}

Load copiesToSlots(const SlotCopies& shape, bool annotated) {
  return [=](app::App& gpu) -> Round {
    const Heap heap = heapOf(gpu, kManySlots, shape.equalSizes, annotated);
    const std::vector<uint32_t> numbers = slotNumbers(kManySlots, shape.shuffled);
    const uint32_t count = shape.calls * shape.records;
    const app::Buffer ring = gpu.localBuffer(uint64_t{128} * count);
    const CopyguardDevice guard = annotated ? gpu.annotations() : CopyguardDevice{};
    copyguardDeclarePool(&guard, ring.address, ring.size);
    copyguardAllocate(&guard, ring.address, ring.size, "frame");
    std::vector<app::MemoryCopy> records;
    for (uint64_t i = 0, used = 0; i < count; used += records[i++].size) {
      records.push_back({ring.address + used, heap.slots[numbers[i]].srcAddress, heap.slots[numbers[i]].size});
    }
    std::vector<app::MemoryCopy> others;
    for (uint32_t i = 0; i < shape.frees; ++i) others.push_back(heap.slots[numbers[count + i]]);
    return [=, &gpu, stored = gpu.store(records), commands = gpu.allocate(gpu.pool())] {
      gpu.begin(commands, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
      const uint64_t bytes = shape.records * stored.stride;
      for (uint64_t call = 0; call < shape.calls; ++call) {
        copyguardCmdExpect(&guard, commands, ring.address, ring.size, 0, 0);
        gpu.copy(commands, {stored.address + call * bytes, bytes, stored.stride}, shape.records);
      }
      gpu.submit({.commands = {gpu.end(commands)}});
      for (const app::MemoryCopy& slot : others) copyguardFree(&guard, slot.srcAddress);
      for (const app::MemoryCopy& slot : others) copyguardAllocate(&guard, slot.srcAddress, slot.size, "slot");
      gpu.idle();
    };
  };
}

}  // namespace bench
