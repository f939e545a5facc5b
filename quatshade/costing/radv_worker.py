"""Compiles SPIR-V with RADV's null device. `amd` runs this as a script, in a process of its own.

Reads a JSON list of base64 compute shaders on standard input and writes one JSON object.
"""

import base64
import json
import sys
from typing import Any

import vulkan as vk

EXTENSION = "VK_KHR_pipeline_executable_properties"


def _text(value: Any) -> str:
    return value if isinstance(value, str) else str(vk.ffi.string(value).decode())


class Compiler:
    # Each create-info stays in a variable until its call returns: the binding frees the others.

    def __init__(self) -> None:
        application = vk.VkApplicationInfo(apiVersion=vk.VK_MAKE_VERSION(1, 2, 0))
        instance_info = vk.VkInstanceCreateInfo(pApplicationInfo=application)
        self.instance = vk.vkCreateInstance(instance_info, None)
        physical = vk.vkEnumeratePhysicalDevices(self.instance)[0]
        properties = vk.vkGetPhysicalDeviceProperties(physical)
        version = properties.driverVersion
        self.version = f"{version >> 22}.{version >> 12 & 1023}.{version & 4095}"
        self.name = _text(properties.deviceName)
        feature = vk.VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR(pipelineExecutableInfo=True)
        queue = vk.VkDeviceQueueCreateInfo(queueFamilyIndex=0, queueCount=1, pQueuePriorities=[1.0])
        device_info = vk.VkDeviceCreateInfo(
            pNext=feature, pQueueCreateInfos=[queue], ppEnabledExtensionNames=[EXTENSION]
        )
        self.device = vk.vkCreateDevice(physical, device_info, None)
        bindings = [
            vk.VkDescriptorSetLayoutBinding(
                binding=binding,
                descriptorType=vk.VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                descriptorCount=1,
                stageFlags=vk.VK_SHADER_STAGE_COMPUTE_BIT,
            )
            for binding in range(2)
        ]
        set_info = vk.VkDescriptorSetLayoutCreateInfo(pBindings=bindings)
        layout_info = vk.VkPipelineLayoutCreateInfo(
            pSetLayouts=[vk.vkCreateDescriptorSetLayout(self.device, set_info, None)]
        )
        self.layout = vk.vkCreatePipelineLayout(self.device, layout_info, None)

    def _query(self, function: str, struct: str, kind: int, executable: Any) -> tuple[Any, Any]:
        """Vulkan's count-then-fill pattern. Returns the array and a way to fill it again."""
        address = vk.lib.vkGetDeviceProcAddr(self.device, function.encode())
        query = vk.ffi.cast(f"PFN_{function}", address)
        count = vk.ffi.new("uint32_t*")
        query(self.device, vk.ffi.addressof(executable), count, vk.ffi.NULL)
        items = vk.ffi.new(f"{struct}[]", count[0])
        for item in items:
            item.sType = kind

        def fill() -> None:
            query(self.device, vk.ffi.addressof(executable), count, items)

        fill()
        return items, fill

    def compile(self, spirv: bytes) -> dict[str, Any]:
        module_info = vk.VkShaderModuleCreateInfo(codeSize=len(spirv), pCode=spirv)
        module = vk.vkCreateShaderModule(self.device, module_info, None)
        stage = vk.VkPipelineShaderStageCreateInfo(stage=vk.VK_SHADER_STAGE_COMPUTE_BIT, module=module, pName="main")
        flags = vk.VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR
        flags |= vk.VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR
        info = vk.VkComputePipelineCreateInfo(flags=flags, stage=stage, layout=self.layout)
        pipeline = vk.vkCreateComputePipelines(self.device, vk.VK_NULL_HANDLE, 1, [info], None)[0]
        executable = vk.VkPipelineExecutableInfoKHR(pipeline=pipeline, executableIndex=0)
        statistics, _ = self._query(
            "vkGetPipelineExecutableStatisticsKHR",
            "VkPipelineExecutableStatisticKHR",
            vk.VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_STATISTIC_KHR,
            executable,
        )
        forms, fill = self._query(
            "vkGetPipelineExecutableInternalRepresentationsKHR",
            "VkPipelineExecutableInternalRepresentationKHR",
            vk.VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INTERNAL_REPRESENTATION_KHR,
            executable,
        )
        buffers = {_text(form.name): vk.ffi.new("char[]", form.dataSize + 1) for form in forms}
        for form in forms:
            form.pData = buffers[_text(form.name)]
        fill()
        result = {
            "statistics": {_text(item.name): item.value.u64 for item in statistics},
            "assembly": _text(buffers["Assembly"]) if "Assembly" in buffers else "",
        }
        vk.vkDestroyPipeline(self.device, pipeline, None)
        vk.vkDestroyShaderModule(self.device, module, None)
        return result


if __name__ == "__main__":
    compiler = Compiler()
    shaders = [compiler.compile(base64.b64decode(text)) for text in json.load(sys.stdin)]
    json.dump({"version": compiler.version, "device": compiler.name, "shaders": shaders}, sys.stdout)
