#include "report/record_dump.h"

#include "base/messages/json.h"
#include "base/system/process.h"

namespace copyguard {
namespace {

constexpr int kDumpVersion = 1;
constexpr size_t kChunkBytes = 1 << 20;

void addImageFields(Json& line, const gpu::ImageRecord& record) {
  const gpu::Subresource& layers = record.subresource;
  line["buffer_row_length"] = record.rowLength;
  line["buffer_image_height"] = record.imageHeight;
  line["subresource"] = {{"aspect_mask", layers.aspect},
                         {"mip_level", layers.mipLevel},
                         {"base_array_layer", layers.baseLayer},
                         {"layer_count", layers.layerCount}};
  line["offset"] = {record.x, record.y, record.z};
  line["extent"] = {record.width, record.height, record.depth};
}

}  // namespace

bool RecordDump::write(const Origin& origin, uint64_t stride, const std::function<Finding(uint32_t)>& resolve) const {
  static std::atomic<uint64_t> calls = 0;
  const Json key{{"process", processId()}, {"call", calls++}};
  Json head = key;
  head["version"] = kDumpVersion;
  head["command"] = origin.command ? commandName(*origin.command) : "";
  head["count"] = origin.recordCount;
  head["stride"] = stride;
  head["labels"] = Json::array();
  for (const std::string& label : origin.labels) head["labels"].push_back(printableName(label));
  if (origin.image) head["image"] = printableName(origin.image->name());

  std::string chunk = head.dump() + "\n";
  for (uint32_t index = 0; index < origin.recordCount; ++index) {
    const Finding record = resolve(index);
    Json line = key;
    line["record"] = index;
    if (record.span) line["source"] = toJson(describeRange(*record.span, {}));
    if (record.otherSpan) line["destination"] = toJson(describeRange(*record.otherSpan, {}));
    if (record.region) addImageFields(line, record.region->record);
    chunk += line.dump() + "\n";
    if (chunk.size() < kChunkBytes) continue;
    if (file_.append(chunk)) return false;
    chunk.clear();
  }
  return !file_.append(chunk);
}

}  // namespace copyguard
