// Buffer and image addressing, in arithmetic that saturates and never wraps.

// These two take the carry from the top bits. NVIDIA's compiler (580) recognizes the usual way to write a saturating
// sum, and then computes only its low 32 bits. So no shader may saturate 64 bits with a comparison, min() or max().
inline uint64_t saturatingAdd(uint64_t a, uint64_t b) {
  uint64_t sum = a + b;
  uint64_t carry = ((a & b) | ((a | b) & ~sum)) >> 63;
  return sum | (uint64_t(0) - carry);
}

inline uint64_t saturatingSubtract(uint64_t a, uint64_t b) {
  uint64_t difference = a - b;
  uint64_t borrow = ((~a & b) | ((~a | b) & difference)) >> 63;
  return difference & (borrow - uint64_t(1));
}

inline uint64_t saturatingMultiply(uint a, uint64_t b) {
  uint64_t high = uint64_t(a) * (b >> 32);
  return (high >> 32) != 0ul ? kNoAddress : saturatingAdd(high << 32, uint64_t(a) * (b & 0xfffffffful));
}

// Where a record's texel blocks lie, from its source address on.
struct SourceLayout {
  uint64_t rowBytes;
  uint64_t rowPitch;
  uint64_t slabPitch;
  uint64_t size;  // the last row and the last slab are not padded
  uint rows;
  uint slabs;
};

inline SourceLayout sourceLayout(ImageRecord record, ImageTarget target) {
  uint rowLength = record.rowLength > record.width ? record.rowLength : record.width;
  uint imageHeight = record.imageHeight > record.height ? record.imageHeight : record.height;
  uint64_t rowPitch = uint64_t(divideUp(rowLength, target.blockWidth)) * target.blockSize;
  SourceLayout inMemory = {uint64_t(divideUp(record.width, target.blockWidth)) * target.blockSize,
                           rowPitch,
                           saturatingMultiply(divideUp(imageHeight, target.blockHeight), rowPitch),
                           0ul,
                           divideUp(record.height, target.blockHeight),
                           target.slabCount};
  if (inMemory.rowBytes != 0ul && inMemory.rows != 0u && inMemory.slabs != 0u) {
    inMemory.size = saturatingAdd(saturatingMultiply(inMemory.slabs - 1u, inMemory.slabPitch),
                                  saturatingAdd(saturatingMultiply(inMemory.rows - 1u, rowPitch), inMemory.rowBytes));
  }
  return inMemory;
}

// The rules of VkImageSubresourceLayers itself, which hold for any image.
inline bool isValidSubresource(Subresource subresource, bool maintenance5) {
  const uint color = 0x1u;
  const uint depthStencil = 0x6u;
  const uint planes = 0x70u;
  uint aspect = subresource.aspect;
  return aspect != 0u && (aspect & ~(color | depthStencil | planes)) == 0u &&
         ((aspect & color) == 0u || (aspect & depthStencil) == 0u) && subresource.layerCount != 0u &&
         (maintenance5 || subresource.layerCount != kNone);
}

// A corner of a box: 21 bits each for x and y in blocks, and the slab above them.
const uint kAxisMask = 0x1fffffu;
inline uint64_t packCorner(uint x, uint y, uint z) { return uint64_t(x) | (uint64_t(y) << 21) | (uint64_t(z) << 42); }
inline uint cornerX(uint64_t corner) { return uint(corner) & kAxisMask; }
inline uint cornerY(uint64_t corner) { return uint(corner >> 21) & kAxisMask; }
inline uint cornerZ(uint64_t corner) { return uint(corner >> 42); }
