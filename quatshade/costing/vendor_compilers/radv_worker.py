"""Compiles SPIR-V with RADV's null device. `amd` runs this as a script, in a process of its own.

It reads a JSON list of compute shaders in base64 from standard input. It writes one JSON object, which holds
Mesa's version and each shader's statistics and assembly.
"""

import base64
import json
import sys
from collections.abc import Callable
from typing import Any

import vulkan as vk

STATISTICS_EXTENSION = "VK_KHR_pipeline_executable_properties"
STORAGE_BUFFERS = 2


def _as_string(value: Any) -> str:
    """Convert a C string, unless the binding already has."""
    if isinstance(value, str):
        return value
    return str(vk.ffi.string(value).decode())


def _version_string(packed: int) -> str:
    """Unpack a Vulkan version number: 10 bits of major version, 10 of minor and 12 of patch."""
    major, minor, patch = packed >> 22, (packed >> 12) & 0x3FF, packed & 0xFFF
    return f"{major}.{minor}.{patch}"


class Compiler:
    """Builds compute pipelines on the first Vulkan device, and asks the driver what it made of them.

    Each create-info is kept in a variable until its call returns, because the binding frees any that is not.
    """

    def __init__(self) -> None:
        application = vk.VkApplicationInfo(apiVersion=vk.VK_MAKE_VERSION(1, 2, 0))
        instance_info = vk.VkInstanceCreateInfo(pApplicationInfo=application)
        self.instance = vk.vkCreateInstance(instance_info, None)
        physical_device = vk.vkEnumeratePhysicalDevices(self.instance)[0]
        properties = vk.vkGetPhysicalDeviceProperties(physical_device)
        self.version = _version_string(properties.driverVersion)
        self.device = self._create_device(physical_device)
        self.layout = self._create_pipeline_layout()

    def _create_device(self, physical_device: Any) -> Any:
        feature = vk.VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR(pipelineExecutableInfo=True)
        queue = vk.VkDeviceQueueCreateInfo(queueFamilyIndex=0, queueCount=1, pQueuePriorities=[1.0])
        device_info = vk.VkDeviceCreateInfo(
            pNext=feature, pQueueCreateInfos=[queue], ppEnabledExtensionNames=[STATISTICS_EXTENSION]
        )
        return vk.vkCreateDevice(physical_device, device_info, None)

    def _create_pipeline_layout(self) -> Any:
        bindings = [
            vk.VkDescriptorSetLayoutBinding(
                binding=binding,
                descriptorType=vk.VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                descriptorCount=1,
                stageFlags=vk.VK_SHADER_STAGE_COMPUTE_BIT,
            )
            for binding in range(STORAGE_BUFFERS)
        ]
        set_info = vk.VkDescriptorSetLayoutCreateInfo(pBindings=bindings)
        set_layout = vk.vkCreateDescriptorSetLayout(self.device, set_info, None)
        layout_info = vk.VkPipelineLayoutCreateInfo(pSetLayouts=[set_layout])
        return vk.vkCreatePipelineLayout(self.device, layout_info, None)

    def _query(
        self, executable: Any, function: str, struct: str, structure_type: int
    ) -> tuple[Any, Callable[[], None]]:
        """Call a Vulkan function once for the size of its array, and again to fill it.

        Returns the array, and a function that fills it once more.
        """
        address = vk.lib.vkGetDeviceProcAddr(self.device, function.encode())
        query = vk.ffi.cast(f"PFN_{function}", address)
        count = vk.ffi.new("uint32_t*")
        query(self.device, vk.ffi.addressof(executable), count, vk.ffi.NULL)
        items = vk.ffi.new(f"{struct}[]", count[0])
        for item in items:
            item.sType = structure_type

        def fill() -> None:
            query(self.device, vk.ffi.addressof(executable), count, items)

        fill()
        return items, fill

    def _statistics(self, executable: Any) -> dict[str, int]:
        statistics, _ = self._query(
            executable,
            function="vkGetPipelineExecutableStatisticsKHR",
            struct="VkPipelineExecutableStatisticKHR",
            structure_type=vk.VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_STATISTIC_KHR,
        )
        return {_as_string(statistic.name): statistic.value.u64 for statistic in statistics}

    def _assembly(self, executable: Any) -> str:
        representations, fill_again = self._query(
            executable,
            function="vkGetPipelineExecutableInternalRepresentationsKHR",
            struct="VkPipelineExecutableInternalRepresentationKHR",
            structure_type=vk.VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INTERNAL_REPRESENTATION_KHR,
        )
        # So far the driver has given only the size of each text. With room for them, it gives the texts.
        texts = {}
        for representation in representations:
            text = vk.ffi.new("char[]", representation.dataSize + 1)
            representation.pData = text
            texts[_as_string(representation.name)] = text
        fill_again()
        return _as_string(texts.get("Assembly", ""))

    def compile(self, spirv: bytes) -> dict[str, Any]:
        """Compile one compute shader, and return its statistics and its assembly."""
        module_info = vk.VkShaderModuleCreateInfo(codeSize=len(spirv), pCode=spirv)
        module = vk.vkCreateShaderModule(self.device, module_info, None)
        stage = vk.VkPipelineShaderStageCreateInfo(stage=vk.VK_SHADER_STAGE_COMPUTE_BIT, module=module, pName="main")
        flags = vk.VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR
        flags |= vk.VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR
        pipeline_info = vk.VkComputePipelineCreateInfo(flags=flags, stage=stage, layout=self.layout)
        pipeline = vk.vkCreateComputePipelines(self.device, vk.VK_NULL_HANDLE, 1, [pipeline_info], None)[0]

        executable = vk.VkPipelineExecutableInfoKHR(pipeline=pipeline, executableIndex=0)
        result = {"statistics": self._statistics(executable), "assembly": self._assembly(executable)}
        vk.vkDestroyPipeline(self.device, pipeline, None)
        vk.vkDestroyShaderModule(self.device, module, None)
        return result


def main() -> None:
    compiler = Compiler()
    shaders = [compiler.compile(base64.b64decode(encoded)) for encoded in json.load(sys.stdin)]
    json.dump({"version": compiler.version, "shaders": shaders}, sys.stdout)


if __name__ == "__main__":
    main()
