#include "features/races/structure_log.h"

#include <vulkan/utility/vk_format_utils.h>
#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

using BuildRange = VkAccelerationStructureBuildRangeInfoKHR;

constexpr Usage kUnfollowedBuild = unfollowedAt(VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_BUILD_BIT_KHR);

Place onwardFrom(VkDeviceAddress address) {
  return address == 0 ? Place{.kind = Place::Kind::Nowhere} : atAddress({address, VK_WHOLE_SIZE});
}

}  // namespace

void StructureLog::build(const Driver& driver, const BuildInfo& info, const BuildRange* ranges) {
  std::vector<uint32_t> primitives;
  for (uint32_t i = 0; i < info.geometryCount; ++i) {
    primitives.push_back(ranges[i].primitiveCount);
    if (ranges[i].primitiveCount != 0) readGeometry(info, i, &ranges[i]);
  }
  touchStructures(driver, info, primitives.data());
}

void StructureLog::buildIndirect(const Driver& driver, const BuildInfo& info, VkDeviceAddress ranges, uint32_t stride,
                                 const uint32_t* mostPrimitives) {
  touchEach(Usage::BuildArgumentsRead, onwardFrom(ranges), sizeof(BuildRange), info.geometryCount, stride);
  for (uint32_t i = 0; i < info.geometryCount; ++i) {
    if (mostPrimitives[i] != 0) readGeometry(info, i, nullptr);
  }
  touchStructures(driver, info, mostPrimitives);
}

void StructureLog::readGeometry(const BuildInfo& info, uint32_t index, const BuildRange* range) {
  const VkAccelerationStructureGeometryKHR& geometry =
      info.pGeometries ? info.pGeometries[index] : *info.ppGeometries[index];
  const auto [primitives, offset, firstVertex, transformOffset] = range ? *range : BuildRange{};
  const auto readInput = [&](VkDeviceOrHostAddressConstKHR data, uint64_t skipped, uint32_t size, uint64_t count,
                             uint64_t stride, bool isIndexed = false) {
    if (!range) return touch(Usage::BuildInputRead, onwardFrom(data.deviceAddress), Certainty::Possible);
    const Place place = after(onwardFrom(data.deviceAddress), skipped);
    isIndexed ? touchSome(Usage::BuildInputRead, place, size, count, stride)
              : touchEach(Usage::BuildInputRead, place, size, count, stride);
  };
  // Motion, micromaps and the vendors' own kinds of geometry have further inputs.
  bool hasOtherInputs = geometry.pNext || (info.flags & VK_BUILD_ACCELERATION_STRUCTURE_MOTION_BIT_NV);
  if (geometry.geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
    const VkAccelerationStructureGeometryTrianglesDataKHR& triangles = geometry.geometry.triangles;
    const uint64_t corners = uint64_t{3} * primitives;
    const uint64_t stride = triangles.vertexStride;
    const uint32_t vertexSize = vkuFormatTexelBlockSize(triangles.vertexFormat);
    if (triangles.indexType == VK_INDEX_TYPE_NONE_KHR) {
      readInput(triangles.vertexData, offset + firstVertex * stride, vertexSize, corners, stride);
    } else {
      const uint32_t size = sizeOfIndex(triangles.indexType);
      readInput(triangles.indexData, offset, size, corners, size);
      const uint64_t vertices = uint64_t{triangles.maxVertex} + 1 - std::min(firstVertex, triangles.maxVertex);
      readInput(triangles.vertexData, firstVertex * stride, vertexSize, vertices, stride, true);
    }
    readInput(triangles.transformData, transformOffset, sizeof(VkTransformMatrixKHR), 1, 0);
    hasOtherInputs |= triangles.pNext != nullptr;
  } else if (geometry.geometryType == VK_GEOMETRY_TYPE_AABBS_KHR) {
    readInput(geometry.geometry.aabbs.data, offset, sizeof(VkAabbPositionsKHR), primitives,
              geometry.geometry.aabbs.stride);
  } else if (geometry.geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR) {
    const VkAccelerationStructureGeometryInstancesDataKHR& instances = geometry.geometry.instances;
    const uint32_t size =
        instances.arrayOfPointers ? sizeof(VkDeviceAddress) : sizeof(VkAccelerationStructureInstanceKHR);
    readInput(instances.data, offset, size, primitives, size);
    hasOtherInputs |= instances.arrayOfPointers != VK_FALSE;
  } else {
    hasOtherInputs = true;
  }
  if (hasOtherInputs) mayTouchAnything(kUnfollowedBuild);
}

void StructureLog::touchStructures(const Driver& driver, const BuildInfo& info, const uint32_t* primitives) {
  const bool updates = info.mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
  if (updates) touchStructure(Usage::StructureBuildRead, info.srcAccelerationStructure);
  touchStructure(Usage::StructureBuildWrite, info.dstAccelerationStructure);
  VkAccelerationStructureBuildSizesInfoKHR sizes = vku::InitStructHelper();
  driver.vk.GetAccelerationStructureBuildSizesKHR(driver.device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info,
                                                  primitives, &sizes);
  touch(Usage::StructureBuildWrite,
        atAddress({info.scratchData.deviceAddress, updates ? sizes.updateScratchSize : sizes.buildScratchSize}));
}

void StructureLog::touchStructure(Usage usage, VkAccelerationStructureKHR handle) {
  const auto storage = objects_.accelerationStructures.find(handle);
  if (!storage) return;
  const auto& [buffer, start, size] = *storage;
  touch(usage, buffer ? inBuffer(buffer, start, size) : atAddress({start, size}));
}

// Only the device knows how much follows the header.
void StructureLog::touchSerialized(Usage usage, VkDeviceAddress address) {
  constexpr uint64_t kHeaderSize = uint64_t{2} * VK_UUID_SIZE + 3 * sizeof(uint64_t);
  touch(usage, atAddress({address, kHeaderSize}));
  touch(usage, onwardFrom(address + kHeaderSize), Certainty::Possible);
}

}  // namespace copyguard
