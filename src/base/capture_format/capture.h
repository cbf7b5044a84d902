// One call and all that it needs to run again, with no addresses and none of the copied data. docs/formats.md describes
// the fields.
#pragma once

#include "base/messages/message.h"
#include "base/rules/rule.h"

namespace copyguard {

inline constexpr size_t kMostCapturedRecords = size_t{1} << 20;
inline constexpr size_t kMostCapturedObjects = size_t{1} << 16;  // of each kind
inline constexpr uint64_t kMostCapturedMemory = uint64_t{8} << 30;
inline constexpr uint64_t kWidestCapturedStride = 1024;
// A multiple of every texel block size.
inline constexpr uint64_t kAddressPeriod = 96;
// An address that is in no buffer is saved modulo this. No buffer lies that low, so it is in none in a replay too.
inline constexpr uint64_t kWildAddresses = 4096;

// A range of an allocation.
struct CapturedMemory {
  uint32_t allocation = 0;
  uint64_t offset = 0;
  uint64_t size = 0;
};

struct CapturedBuffer {
  std::string name;
  uint64_t size = 0;
  bool isSource = false;  // by its usage
  bool isDestination = false;
  uint32_t phase = 0;                  // its address, modulo kAddressPeriod
  std::optional<uint32_t> allocation;  // none for a sparse one
  uint64_t offset = 0;
};

// Bound pages of a sparse buffer.
struct CapturedPages {
  uint32_t buffer = 0;
  uint64_t offset = 0;
  CapturedMemory memory;
};

struct CapturedImage {
  std::string name;
  uint32_t dimensions = 2;
  uint32_t format = 0;
  VkExtent3D extent{};
  uint32_t mipLevels = 1;
  uint32_t arrayLayers = 1;
  bool isLinear = false;
  uint64_t flags = 0;
  uint64_t usage = 0;
  uint32_t layout = 0;
  std::optional<CapturedMemory> memory;  // if a source lies in it
};

struct CapturedAddress {
  std::optional<uint32_t> buffer;  // none for an address that is in none
  uint64_t offset = 0;
};

struct CapturedRegion {
  uint32_t rowLength = 0;
  uint32_t imageHeight = 0;
  VkImageSubresourceLayers subresource{};
  std::optional<VkImageSubresourceLayers> inCall;  // of pImageSubresources, if that differs
  VkOffset3D offset{};
  VkExtent3D extent{};
};

struct CapturedRecord {
  CapturedAddress source;
  uint64_t size = 0;  // of an image record: how far it reads
  // One of the two.
  std::optional<CapturedAddress> destination;
  std::optional<CapturedRegion> region;
};

struct CapturedCall {
  Command command = Command::MemoryKhr;
  uint64_t stride = 0;
  uint32_t sourceFlags = 0;
  uint32_t destinationFlags = 0;
  uint32_t queueFlags = 0;
  bool maintenance5 = false;
  bool emulated = false;
  std::vector<std::string> findings;  // what it was saved for
  DeviceDescription device;
  std::optional<CapturedImage> image;
};

struct Capture {
  CapturedCall call;
  std::vector<uint64_t> allocations;  // their sizes
  std::vector<CapturedBuffer> buffers;
  std::vector<CapturedPages> pages;  // by buffer and offset
  std::vector<CapturedRecord> records;
};

// Throws std::runtime_error unless the parts fit each other and the limits, so that a replay can rely on them.
void checkCapture(const Capture& capture);

}  // namespace copyguard
