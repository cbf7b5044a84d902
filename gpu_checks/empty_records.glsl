// The records that take the place of skipped ones. This file is GLSL and C++, so that `copyguard selftest` tries the
// same. `room` is the address of 128 bytes of a buffer with both transfer usages: even a copy of nothing needs valid
// addresses.

inline MemoryRecord emptyMemoryRecord(uint64_t room) {
  MemoryRecord record = {room, room + 16ul, 0ul};
  return record;
}

// The specification lets an extent be 0, but wants a height of 1 for a 1D image and a depth of 1 for a 1D or 2D one.
inline ImageRecord emptyImageRecord(uint64_t room, Subresource subresource, uint dimensions) {
  const uint64_t multipleOfEveryBlockSize = 96ul;
  uint64_t source = (room / multipleOfEveryBlockSize + 1ul) * multipleOfEveryBlockSize;
  ImageRecord record = {source, 0u, 0u, subresource, 0, 0, 0, 0u, when(dimensions == 1u, 1u), 1u};
  return record;
}
