// What is said of a wild address, with addresses chosen as no driver would let a test choose them.
#include <gtest/gtest.h>

#include <bit>

#include "vulkan/objects/address_space.h"

namespace copyguard {
namespace {

using Kind = AddressHint::Kind;
using Said = std::tuple<Kind, std::string, uint64_t>;
constexpr uint64_t kLow = 0x7f12'3450'0000;

class History : public testing::Test {
 protected:
  std::shared_ptr<Memory> allocate(uint64_t size) {
    return std::make_shared<Memory>(VK_NULL_HANDLE, size, space.reserveBacking(size));
  }

  std::shared_ptr<Buffer> bind(const char* name, const std::shared_ptr<Memory>& memory, uint64_t offset, uint64_t size,
                               uint64_t base = kLow) {
    auto buffer = std::make_shared<Buffer>(VK_NULL_HANDLE, size, 0, false);
    buffer->rename(name);
    space.add(buffer, base + offset, memory, offset);
    return buffer;
  }

  std::optional<Said> said(uint64_t address, const SegmentTree& stored) const {
    const auto hint = space.history().hintFor(address, stored);
    if (!hint) return std::nullopt;
    return Said(hint->kind, hint->buffer ? hint->buffer->name() : "", hint->distance);
  }
  std::optional<Said> said(uint64_t address) { return said(address, space.snapshot()); }

  AddressSpace space;
};

TEST_F(History, BlamesTheLastOwnerAsOfTheCopy) {
  const auto memory = allocate(4096);
  space.remove(*bind("first", memory, 0, 1024));
  const SegmentTree whenTheCopyRan = space.snapshot();
  bind("second", memory, 128, 1024);
  space.release(*memory);
  EXPECT_EQ(said(kLow + 256), Said(Kind::MemoryFreed, "second", 128));
  EXPECT_EQ(said(kLow + 256, whenTheCopyRan), Said(Kind::Destroyed, "first", 256));
}

TEST_F(History, AnAddressOfANewAllocationIsNotItsOldOwners) {
  const auto old = allocate(4096);
  bind("old", old, 0, 4096);
  space.release(*old);
  EXPECT_EQ(said(kLow + 1088), Said(Kind::MemoryFreed, "old", 1088));
  const auto fresh = bind("new", allocate(4096), 0, 1024);
  EXPECT_EQ(said(kLow + 1088), Said(Kind::PastEnd, "new", 64));
  space.remove(*fresh);
  EXPECT_EQ(said(kLow + 1088), std::nullopt);
}

TEST_F(History, ForgetsTheOldest) {
  const auto memory = allocate(1 << 20);
  space.remove(*bind("oldest", memory, 0, 64));
  for (int i = 0; i < 4095; ++i) space.remove(*bind("later", memory, 64, 64));
  EXPECT_EQ(said(kLow), Said(Kind::Destroyed, "oldest", 0));
  space.remove(*bind("later", memory, 64, 64));
  EXPECT_EQ(said(kLow), std::nullopt);
}

TEST_F(History, GuessesAtAnAddressThatNeverWasABuffer) {
  constexpr uint64_t kHigh = 0xffff'8001'9000'0000;
  bind("pages", allocate(4096), 0, 4096);
  bind("high", allocate(4096), 0, 4096, kHigh);
  EXPECT_EQ(said(kLow + 4096 + 64), Said(Kind::PastEnd, "pages", 64));
  EXPECT_EQ(said(kLow - 16), Said(Kind::BeforeStart, "pages", 16));
  EXPECT_EQ(said(static_cast<uint32_t>(kLow + 256)), Said(Kind::CutTo32Bits, "pages", 256));
  EXPECT_EQ(said(0xffff'ffff'9000'0008), Said(Kind::CutTo32Bits, "high", 8));
  EXPECT_EQ(said(std::rotl(kLow + 8, 32)), Said(Kind::HalvesSwapped, "pages", 8));
  EXPECT_EQ(said(0), Said(Kind::Null, "", 0));
  EXPECT_EQ(said(0x1000), Said(Kind::Small, "", 0));
  EXPECT_EQ(said(kLow + (1 << 30)), std::nullopt);
}

}  // namespace
}  // namespace copyguard
