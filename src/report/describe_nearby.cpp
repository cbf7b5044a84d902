#include "report/describe_nearby.h"

#include <fmt/format.h>

#include "base/messages/stack_and_process.h"
#include "report/phrases.h"

namespace copyguard {
namespace {

using Kind = NearbyRange::Kind;

struct FateWords {
  const char* key;
  const char* clause;
};

FateWords wordsFor(NearbyRange::Fate fate) {
  constexpr std::array<FateWords, 9> kWords{
      {{"", ""},
       {"freed", ", which was freed"},
       {"destroyed", ", whose buffer was destroyed"},
       {"memory_freed", ", whose buffer's memory was freed"},
       {"made_later", ", which was made only after the copy was submitted"},
       {"grown_later", ", which grew to that size only after the copy was submitted"},
       {"shrunk", ", which was then shrunk"},
       {"pool_reset", ", whose pool was reset"},
       {"pool_ended", ", whose pool ended with the allocation that it lay in"}}};
  return kWords[static_cast<size_t>(fate)];
}

uint64_t sizeOf(const NearbyRange& range) { return range.addresses.high - range.addresses.low; }

std::string bytesText(uint64_t bytes) { return bytes == 1 ? "1 byte" : fmt::format("{} bytes", bytes); }

std::string nameOf(const NearbyRange& range) {
  if (const Object* bound = range.resource.get()) {
    return copyguard::nameOf(bound->type == VK_OBJECT_TYPE_IMAGE ? "VkImage" : "VkBuffer", bound);
  }
  if (range.name.empty()) return fmt::format("the allocation at {:#x}", range.addresses.low);
  return fmt::format("allocation \"{}\"", printableName(range.name));
}

std::string ownText(Extent side, const NearbyRange& own) {
  const std::string place = fmt::format("{} + {} ({} bytes){}", nameOf(own), side.low - own.addresses.low, sizeOf(own),
                                        wordsFor(own.fate).clause);
  if (side.high <= own.addresses.high) return fmt::format(" It lies in {}.", place);
  return fmt::format(" It starts in {}, and ends {} past that.", place, bytesText(side.high - own.addresses.high));
}

std::string neighbourText(Extent side, const NearbyRange& neighbour) {
  if (side.low >= neighbour.addresses.high) {
    const uint64_t gap = side.low - neighbour.addresses.high;
    return fmt::format(" It starts {} past the end of {}.", gap == 0 ? "just" : bytesText(gap), nameOf(neighbour));
  }
  if (side.high > neighbour.addresses.high) return fmt::format(" It runs over all of {}.", nameOf(neighbour));
  return fmt::format(" It runs {} into {}.", bytesText(side.high - neighbour.addresses.low), nameOf(neighbour));
}

}  // namespace

std::string nearbyText(const Span& span) {
  const Extent side{span.address, gpu::saturatingAdd(span.address, span.size)};
  std::string text;
  if (const NearbyRange* own = span.find(Kind::Allocation)) text += ownText(side, *own);
  if (const NearbyRange* neighbour = span.find(Kind::Neighbour)) text += neighbourText(side, *neighbour);
  return text;
}

std::string expectedText(const Span& span) {
  const NearbyRange* expected = span.find(Kind::Expected);
  if (!expected) return {};
  return spanText(
      {expected->addresses.low, sizeOf(*expected), false, std::static_pointer_cast<const Buffer>(expected->resource)});
}

MessageObject describeAllocation(const NearbyRange& allocation) {
  return {kAllocationType, fmt::format("{:#x}", allocation.addresses.low), printableName(allocation.name)};
}

MessageNearby describeNearby(const NearbyRange& range) {
  constexpr std::array kKinds{"allocation", "neighbour", "expected"};
  MessageNearby shown{.kind = kKinds[static_cast<size_t>(range.kind)],
                      .address = fmt::format("{:#x}", range.addresses.low),
                      .size = sizeOf(range),
                      .stack = describeStack(range.stack),
                      .fate = wordsFor(range.fate).key,
                      .fateStack = describeStack(range.fateStack)};
  if (const Object* bound = range.resource.get()) {
    shown.object = describeObject(bound->type, bound->handle, bound->name());
  } else if (range.kind != Kind::Expected) {
    shown.object = describeAllocation(range);
  }
  return shown;
}

}  // namespace copyguard
