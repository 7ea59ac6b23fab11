// Brings the program into the kernel, finds it there again, and attaches it.
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <linux/if_link.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <map>

#include "dataplane/abi/version.h"
#include "xdp/forward.skel.h"
#include "xdp/library_log.h"
#include "xdp/program.h"

namespace waypost::xdp {
namespace {

std::uint32_t flag_of(Mode mode) {
    return mode == Mode::native ? XDP_FLAGS_DRV_MODE : XDP_FLAGS_SKB_MODE;
}

template <typename Facts>
Facts facts_of(int descriptor, Facts facts = {}) {
    std::uint32_t length = sizeof facts;
    checked(bpf_obj_get_info_by_fd(descriptor, &facts, &length), "inspect the XDP program");
    return facts;
}

}  // namespace

std::optional<Attachment> attachment_of(int interface) {
    bpf_xdp_query_opts found{.sz = sizeof found};
    if (bpf_xdp_query(interface, 0, &found) != 0 || found.drv_prog_id + found.skb_prog_id == 0) {
        return std::nullopt;
    }
    return found.drv_prog_id != 0 ? Attachment{found.drv_prog_id, Mode::native}
                                  : Attachment{found.skb_prog_id, Mode::generic};
}

std::string name_of(std::uint32_t program_id) {
    const FileDescriptor program(bpf_prog_get_fd_by_id(program_id));
    return program ? facts_of<bpf_prog_info>(program.get()).name : "";
}

void attach(int interface, int program, Mode mode) {
    keep_warnings();
    const int result =
        bpf_xdp_attach(interface, program, flag_of(mode) | XDP_FLAGS_UPDATE_IF_NOEXIST, nullptr);
    if (result < 0) {
        throw std::system_error(-result, std::generic_category(),
                                "cannot attach XDP" + last_warnings());
    }
}

void detach(int interface, Mode mode) {
    keep_warnings();
    checked(bpf_xdp_detach(interface, flag_of(mode), nullptr), "detach an XDP program");
}

Program Program::load(const Capacity& capacity) {
    keep_warnings();
    const std::unique_ptr<forward, void (*)(forward*)> skeleton(forward__open(), forward__destroy);
    checked(skeleton ? 0 : -1, "open the XDP program");
    const std::uint32_t arena_words = 2 * std::bit_ceil(std::max(capacity.table_words, 2U));
    skeleton->rodata->arena_mask = arena_words - 1;
    bpf_map__set_value_size(skeleton->maps.wp_arena, arena_words * sizeof(std::uint32_t));
    for (bpf_map* map :
         {skeleton->maps.wp_links, skeleton->maps.wp_counts, skeleton->maps.wp_devices}) {
        bpf_map__set_max_entries(map, capacity.slots);
    }
    for (bpf_map* map : {skeleton->maps.wp_nodes, skeleton->maps.wp_rings}) {
        bpf_map__set_max_entries(map, capacity.nodes);
    }
    if (const int result = forward__load(skeleton.get()); result < 0) {
        throw std::system_error(-result, std::generic_category(),
                                "cannot load the XDP program, which needs root and Linux 6.1 or "
                                "later with CONFIG_BPF_SYSCALL (see `waypost doctor`)" +
                                    last_warnings());
    }
    const int program = bpf_program__fd(skeleton->progs.waypost_forward);
    return Program(
        FileDescriptor(checked(fcntl(program, F_DUPFD_CLOEXEC, 0), "keep the XDP program")));
}

std::optional<Program> Program::find(std::uint32_t program_id) {
    FileDescriptor program(bpf_prog_get_fd_by_id(program_id));
    if (!program || name_of(program_id) != "waypost_forward") {
        return std::nullopt;
    }
    return Program(std::move(program));
}

Program::Program(FileDescriptor program) : program_(std::move(program)) {
    const std::map<std::string, Map*> maps = {{"wp_arena", &arena_},     {"wp_links", &links_},
                                              {"wp_nodes", &nodes_},     {"wp_counts", &counts_},
                                              {"wp_devices", &devices_}, {"wp_rings", &rings_}};
    std::vector<std::uint32_t> ids(facts_of<bpf_prog_info>(descriptor()).nr_map_ids);
    facts_of(descriptor(), bpf_prog_info{.nr_map_ids = static_cast<std::uint32_t>(ids.size()),
                                         .map_ids = reinterpret_cast<std::uintptr_t>(ids.data())});
    bool same_version = false;
    for (const std::uint32_t map_id : ids) {
        FileDescriptor opened(
            checked(bpf_map_get_fd_by_id(map_id), "open a map of the XDP program"));
        const auto facts = facts_of<bpf_map_info>(opened.get());
        if (forward::forward__rodata constants{};
            std::string_view(facts.name).ends_with(".rodata")) {
            const std::uint32_t only = 0;
            same_version = facts.value_size == sizeof constants &&
                           bpf_map_lookup_elem(opened.get(), &only, &constants) == 0 &&
                           constants.abi_version == WP_ABI_VERSION;
        }
        if (!maps.contains(facts.name)) {
            continue;
        }
        Map& map = *maps.at(facts.name);
        map.descriptor = std::move(opened);
        map.id = map_id;
        map.bytes = std::size_t{facts.max_entries} * facts.value_size;
        if ((facts.map_flags & BPF_F_MMAPABLE) != 0) {
            void* memory = mmap(nullptr, map.bytes, PROT_READ | PROT_WRITE, MAP_SHARED,
                                map.descriptor.get(), 0);
            checked(memory == MAP_FAILED ? -1 : 0, "map the tables of the XDP program");
            map.memory = {memory, [bytes = map.bytes](void* mapped) { munmap(mapped, bytes); }};
        }
    }
    if (!same_version) {
        throw OtherVersion("another version of waypost loaded this XDP program");
    }
}

std::uint32_t Program::id() const {
    return facts_of<bpf_prog_info>(descriptor()).id;
}

}  // namespace waypost::xdp
