// How the shared code reaches memory and the address table on a device.

#if ONE_GROUP
#define VISIBLE coherent
#else
#define VISIBLE
#endif

#define DECLARE_ARRAY(Type, alignment) \
  layout(buffer_reference, std430, buffer_reference_align = alignment) VISIBLE buffer Type##Array { Type at[]; }
#define AT(Type, address, index) Type##Array(address).at[index]
#define INOUT(Type) inout Type

DECLARE_ARRAY(uint, 4);
DECLARE_ARRAY(uint64_t, 8);
DECLARE_ARRAY(Control, 8);
DECLARE_ARRAY(Hull, 8);
DECLARE_ARRAY(ImageRecord, 8);
DECLARE_ARRAY(ImageShape, 8);
DECLARE_ARRAY(ImageTarget, 4);
DECLARE_ARRAY(Footprint, 8);
DECLARE_ARRAY(MemoryRecord, 8);
DECLARE_ARRAY(NodeHeader, 8);
DECLARE_ARRAY(RecordResult, 8);
DECLARE_ARRAY(ResultsHeader, 8);
DECLARE_ARRAY(Segment, 8);
DECLARE_ARRAY(Summary, 8);

Segment noSegment() { return Segment(0ul, 0ul, 0ul, 0ul, 0ul, 0ul, 0ul, 0ul); }

// The last segment that starts at or before `address`, else the first. The table is never empty.
Segment findSegment(uint64_t node, uint64_t address) {
  uint slot;
  while (true) {
    slot = 0u;
    for (uint span = AT(NodeHeader, node, 0).count; span > 1u; span -= span / 2u) {
      if (AT(NodeHeader, node, 0).starts[slot + span / 2u] <= address) slot += span / 2u;
    }
    if (AT(NodeHeader, node, 0).isLeaf != 0u) break;
    node = AT(uint64_t, node + kNodeHeaderBytes, slot);
  }
  return AT(Segment, node + kNodeHeaderBytes, slot);
}

// Only the host splits a range into several items.
uint ownerOf(uint item) { return item; }
