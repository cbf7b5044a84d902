// Races of an indirect copy with the builds and copies of acceleration structures, and with the tables of a trace. The
// simulated device leaves these commands out, so their data need not make sense.
#include "layer/hazard_bytes.h"

namespace test {
namespace {

constexpr VkPipelineStageFlags2 kBuild = VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_BUILD_BIT_KHR;
constexpr VkPipelineStageFlags2 kCopy = VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_COPY_BIT_KHR;
constexpr Scope kInputs{kBuild, VK_ACCESS_2_SHADER_READ_BIT};
constexpr VkAccessFlags2 kStructureRead = VK_ACCESS_2_ACCELERATION_STRUCTURE_READ_BIT_KHR;
constexpr VkAccessFlags2 kStructureWrite = VK_ACCESS_2_ACCELERATION_STRUCTURE_WRITE_BIT_KHR;
constexpr const char* kBuildName = "vkCmdBuildAccelerationStructuresKHR";
constexpr VkBufferUsageFlags kStorage =
    VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;
constexpr uint64_t kPlenty = 1 << 20;

VkAccelerationStructureKHR structureIn(Gpu& gpu, const Buffer& buffer, uint64_t offset, uint64_t size) {
  return gpu.make(gpu.vk.CreateAccelerationStructureKHR, gpu.vk.DestroyAccelerationStructureKHR,
                  {.buffer = buffer.handle,
                   .offset = offset,
                   .size = size,
                   .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR});
}

// A build of one geometry, which a test edits before it records the step.
struct Build {
  explicit Build(Gpu& on) : gpu(on) {
    triangles().sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR;
    triangles().vertexFormat = VK_FORMAT_R32G32B32_SFLOAT;
    triangles().vertexStride = 12;
    triangles().maxVertex = 9;
    triangles().indexType = VK_INDEX_TYPE_NONE_KHR;
    info.type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR;
    info.dstAccelerationStructure = structureIn(gpu, gpu.buffer(kPlenty, kStorage), 0, kPlenty);
    info.geometryCount = 1;
    info.pGeometries = &geometry;
    info.scratchData.deviceAddress = gpu.buffer(kPlenty, kStorage).address;
  }

  VkAccelerationStructureGeometryTrianglesDataKHR& triangles() { return geometry.geometry.triangles; }

  Gpu& gpu;
  VkAccelerationStructureGeometryKHR geometry = vku::InitStructHelper();
  VkAccelerationStructureBuildGeometryInfoKHR info = vku::InitStructHelper();
  VkAccelerationStructureBuildRangeInfoKHR range{.primitiveCount = 2};
  const Step step = COMMANDS(gpu.vk.CmdBuildAccelerationStructuresKHR(commands, 1, &info, pointerTo(&range)));
};

class HazardStructure : public HazardBytes {
 protected:
  HazardStructure() : HazardBytes(withAccelerationStructures()) {}

  Build build{gpu};
  const Buffer storage = gpu.bufferIn(data.memory, 0, data.size, kStorage);
  VkAccelerationStructureKHR inData = structureIn(gpu, storage, 512, 1024);
  VkAccelerationStructureKHR elsewhere = build.info.dstAccelerationStructure;
};

TEST(StreamedVertices, NeedABarrierBeforeABuildThatReallyRuns) {
  Gpu gpu(withAccelerationStructures());
  Build build(gpu);
  const Buffer staging = gpu.buffer(72);
  const Buffer vertices =
      gpu.buffer(72, kAnyUse | VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR);
  build.triangles().vertexData.deviceAddress = vertices.address;
  const Step stream = COMMANDS(gpu.copy(commands, {{staging.address, vertices.address, 72}}));
  EXPECT_TRUE(mentions(expectOf(gpu, {stream, build.step}, {kReadAfterWrite})[0],
                       "A barrier from COPY (TRANSFER_WRITE) to ACCELERATION_STRUCTURE_BUILD (SHADER_READ) would do"));
  expectOf(gpu, {stream, Barrier(kCopyWrites, kInputs).on(gpu), build.step}, {});
}

TEST_F(HazardStructure, VerticesAndTheirTransform) {
  build.triangles().vertexData.deviceAddress = data.address + 256;
  build.triangles().vertexStride = 32;
  build.triangles().transformData.deviceAddress = data.address + 1024;
  build.range = {.primitiveCount = 1, .primitiveOffset = 64, .firstVertex = 2, .transformOffset = 16};
  expectReads(kBuildName, kInputs, {{384, 396}, {416, 428}, {448, 460}, {1040, 1088}}, build.step);
  build.range.primitiveCount = 0;
  expectOf(gpu, {write(384), write(1040), build.step}, {});
}

TEST_F(HazardStructure, IndicesAreCertainAndTheirVerticesPossible) {
  build.triangles().indexType = VK_INDEX_TYPE_UINT16;
  build.triangles().indexData.deviceAddress = data.address + 256;
  build.triangles().vertexData.deviceAddress = data.address + 1024;
  build.range = {.primitiveCount = 2, .primitiveOffset = 8, .firstVertex = 1};
  expectReads(kBuildName, kInputs, {{264, 276}}, build.step);
  expectMayTouch(kBuildName, kInputs, 1036, 1144, build.step);
  const Step allVertices = COMMANDS(gpu.copy(commands, {{zero.address, data.address + 1036, 108}}));
  expectOf(gpu, {allVertices, build.step}, {kReadAfterWrite});
  expectOf(gpu, {build.step, allVertices}, {kWriteAfterRead});
  expectOf(
      gpu,
      {COMMANDS(gpu.copy(commands, {{zero.address, data.address + 264, 4}, {zero.address, data.address + 1036, 4}})),
       build.step},
      {kReadAfterWrite});
}

TEST_F(HazardStructure, BoxesAndInstances) {
  const VkAccelerationStructureGeometryKHR* const geometry = &build.geometry;
  build.info.pGeometries = nullptr;
  build.info.ppGeometries = &geometry;
  build.geometry.geometryType = VK_GEOMETRY_TYPE_AABBS_KHR;
  build.geometry.geometry.aabbs = {.data = {data.address + 256}, .stride = 64};
  expectReads(kBuildName, kInputs, {{256, 280}, {320, 344}}, build.step);
  build.info.type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR;
  build.geometry.geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR;
  build.geometry.geometry.instances = {.data = {data.address + 256}};
  expectReads(kBuildName, kInputs, {{256, 384}}, build.step);
  build.geometry.geometry.instances.arrayOfPointers = VK_TRUE;
  expectOf(gpu, {write(272), Barrier(kCopyWrites, kInputs).on(gpu), build.step}, {});
  expectOf(gpu, {write(272), build.step}, {kUnchecked});
}

TEST_F(HazardStructure, StructuresAndScratchMemoryOfABuild) {
  build.info.dstAccelerationStructure = inData;
  expectWrites(kBuildName, {kBuild, kStructureWrite}, 512, 1536, build.step);
  build.info.dstAccelerationStructure = elsewhere;
  build.info.srcAccelerationStructure = inData;
  expectOf(gpu, {write(512), build.step}, {});
  build.info.mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
  expectReads(kBuildName, {kBuild, kStructureRead}, {{512, 1536}}, build.step);
  build.info.mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR;
  build.info.scratchData.deviceAddress = data.address + 256;
  expectOf(gpu, {write(252), build.step}, {});
  expectOf(gpu, {write(256), build.step}, {kWriteAfterWrite});
}

TEST_F(HazardStructure, IndirectBuild) {
  constexpr const char* kName = "vkCmdBuildAccelerationStructuresIndirectKHR";
  build.triangles().vertexData.deviceAddress = data.address + 2048;
  const uint32_t most = 2;
  const Step indirect = COMMANDS(vk.CmdBuildAccelerationStructuresIndirectKHR(
      commands, 1, &build.info, pointerTo(data.address + 256), pointerTo(16U), pointerTo(&most)));
  expectReads(kName, {kBuild, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT}, {{256, 272}}, indirect);
  expectMayTouch(kName, kInputs, 2048, data.size, indirect);
}

TEST_F(HazardStructure, Copies) {
  const auto copy = [&](VkAccelerationStructureKHR from, VkAccelerationStructureKHR to) -> Step {
    return [=, this](VkCommandBuffer commands) {
      vk.CmdCopyAccelerationStructureKHR(commands,
                                         pointerTo(VkCopyAccelerationStructureInfoKHR{.src = from, .dst = to}));
    };
  };
  for (const VkPipelineStageFlags2 stage : {kBuild, kCopy}) {
    expectReads("vkCmdCopyAccelerationStructureKHR", {stage, kStructureRead}, {{512, 1536}}, copy(inData, elsewhere));
    expectWrites("vkCmdCopyAccelerationStructureKHR", {stage, kStructureWrite}, 512, 1536, copy(elsewhere, inData));
  }
}

TEST_F(HazardStructure, SerializedOnesHaveACertainHeader) {
  const VkCopyMemoryToAccelerationStructureInfoKHR load{.src = {data.address + 256}, .dst = elsewhere};
  const Step loads = COMMANDS(vk.CmdCopyMemoryToAccelerationStructureKHR(commands, &load));
  expectOf(gpu, {write(252), loads}, {});
  expectOf(gpu, {write(308), loads}, {kReadAfterWrite});
  expectMayTouch("vkCmdCopyMemoryToAccelerationStructureKHR", {kBuild, kCopyReads.access}, 312, data.size, loads);
  const VkCopyAccelerationStructureToMemoryInfoKHR save{.src = elsewhere, .dst = {data.address + 256}};
  const Step saves = COMMANDS(vk.CmdCopyAccelerationStructureToMemoryKHR(commands, &save));
  expectOf(gpu, {saves, write(256)}, {kWriteAfterWrite});
  expectOf(gpu, {saves, Barrier({kCopy, kCopyWrites.access}, kCopyWrites).on(gpu), write(256)}, {});
}

TEST_F(HazardStructure, ShaderBindingTables) {
  constexpr Scope kTables{VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR,
                          VK_ACCESS_2_SHADER_BINDING_TABLE_READ_BIT_KHR};
  const VkStridedDeviceAddressRegionKHR none{};
  const VkStridedDeviceAddressRegionKHR hits{data.address + 256, 32, 64};
  expectMayTouch("vkCmdTraceRaysIndirectKHR", kTables, 256, 320,
                 COMMANDS(vk.CmdTraceRaysIndirectKHR(commands, &none, &none, &hits, &none, data.address + 2048)));
  expectMayTouch("vkCmdTraceRaysNV", kTables, 256, data.size,
                 COMMANDS(vk.CmdTraceRaysNV(commands, data.handle, 256, {}, 0, 0, {}, 0, 0, {}, 0, 0, 1, 1, 1)));
}

}  // namespace
}  // namespace test
