// A plan in its compact form: a fixed head, the fields as variable-length numbers, and a CRC-32.
#include <zlib.h>

#include <bit>
#include <cmath>

#include "control/core/error.h"
#include "control/plan/plan_file.h"
#include "control/plan/structure.h"
#include "control/topology/limits.h"

namespace waypost {
namespace {

constexpr std::string_view magic = "\x89WPLAN\r\n";
constexpr std::size_t version_bytes = 4;
constexpr std::size_t length_bytes = 8;
constexpr std::size_t head_bytes = magic.size() + version_bytes + length_bytes;
constexpr std::size_t checksum_bytes = 4;

std::string little_endian(std::uint64_t value, std::size_t size) {
    std::string bytes;
    for (; bytes.size() < size; value >>= 8) {
        bytes += static_cast<char>(value);
    }
    return bytes;
}

std::uint64_t from_little_endian(std::string_view bytes) {
    std::uint64_t value = 0;
    for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte) {
        value = value << 8 | static_cast<unsigned char>(*byte);
    }
    return value;
}

std::string checksum(std::string_view bytes) {
    return little_endian(crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()),
                         checksum_bytes);
}

// Writer and Reader have the same methods, so that the order of the fields is written down once.
class Writer {
public:
    template <typename Number>
    void number(Number field) {
        auto value = static_cast<std::uint64_t>(field);
        for (; value >= 0x80; value >>= 7) {
            output += static_cast<char>(value | 0x80);
        }
        output += static_cast<char>(value);
    }

    // Round numbers end in zero bytes, which vanish when they come first.
    void real(double value) { number(__builtin_bswap64(std::bit_cast<std::uint64_t>(value))); }

    void text(const std::string& value) {
        number(value.size());
        output += value;
    }

    void bits(const Bits& value) {
        number(value.size());
        const std::size_t start = output.size();
        output.append((value.size() + 7) / 8, '\0');
        for (std::size_t index = 0; index < value.size(); ++index) {
            output[start + index / 8] |= static_cast<char>((value[index] & 1) << (7 - index % 8));
        }
    }

    template <typename List, typename Each>
    void list(const List& items, Each each) {
        number(items.size());
        for (const auto& item : items) {
            each(item);
        }
    }

    template <typename Map, typename Each>
    void map(const Map& items, Each each) {
        list(items, [&](const auto& item) {
            text(item.first);
            each(item.second);
        });
    }

    void position(const std::optional<Position>& value) {
        number(value.has_value());
        if (value) {
            real(value->x);
            real(value->y);
        }
    }

    std::string output;
};

class Reader {
public:
    explicit Reader(std::string_view input) : rest_(input) {}

    template <typename Number>
    void number(Number& field) {
        std::uint64_t value = 0;
        for (unsigned shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
            require(shift < 64);
            byte = static_cast<unsigned char>(take(1).front());
            value |= std::uint64_t{byte & 0x7F} << shift;
        }
        field = static_cast<Number>(value);
        require(static_cast<std::uint64_t>(field) == value);
    }

    void real(double& value) {
        value = std::bit_cast<double>(__builtin_bswap64(count()));
        require(std::isfinite(value));
    }

    void text(std::string& value) { value = take(count()); }

    void bits(Bits& value) {
        const std::uint64_t size = count();
        const std::string_view packed = take(size / 8 + (size % 8 == 0 ? 0 : 1));
        value.resize(size);
        for (std::size_t index = 0; index < size; ++index) {
            value[index] = static_cast<char>('0' + (packed[index / 8] >> (7 - index % 8) & 1));
        }
    }

    // Grows with what is really there, so that a lying count allocates nothing.
    template <typename List, typename Each>
    void list(List& items, Each each) {
        for (std::uint64_t left = count(); left > 0; --left) {
            each(items.emplace_back());
        }
    }

    template <typename Map, typename Each>
    void map(Map& items, Each each) {
        for (std::uint64_t left = count(); left > 0; --left) {
            each(items[std::string(take(count()))]);
        }
    }

    void position(std::optional<Position>& value) {
        if (count() != 0) {
            real(value.emplace().x);
            real(value->y);
        }
    }

    std::uint64_t count() {
        std::uint64_t value = 0;
        number(value);
        return value;
    }

    bool at_end() const { return rest_.empty(); }

    static void require(bool condition) {
        if (!condition) {
            throw InputError("the plan is malformed: a field is out of range; make it again");
        }
    }

private:
    std::string_view take(std::size_t size) {
        require(size <= rest_.size());
        const std::string_view taken = rest_.substr(0, size);
        rest_.remove_prefix(size);
        return taken;
    }

    std::string_view rest_;
};

void transfer_head(auto& stream, auto& plan) {
    stream.text(plan.scheme);
    stream.number(plan.kind);
    stream.number(plan.key_word);
    stream.map(plan.settings, [&](auto& value) { stream.text(value); });
    stream.map(plan.memory, [&](auto& values) {
        stream.list(values, [&](auto& value) { stream.number(value); });
    });
}

void transfer_place(auto& stream, auto& identity, auto& links) {
    stream.text(identity.id);
    stream.text(identity.name);
    stream.position(identity.position);
    stream.list(links, [&](auto& link) {
        stream.number(link.to.value);
        stream.real(link.cost);
    });
}

void transfer_routing(auto& stream, Kind kind, auto& routing) {
    if (uses_bits(kind)) {
        stream.bits(routing.bits);
        stream.list(routing.former_bits, [&](auto& former) { stream.bits(former); });
        stream.list(routing.prefixes, [&](auto& entry) {
            stream.bits(entry.prefix);
            stream.number(entry.port.value);
        });
        return;
    }
    const auto word = [&](auto& value) { stream.number(value); };
    const auto table = [&](auto& entries) {
        stream.list(entries, [&](auto& entry) {
            stream.number(entry.from.value);
            stream.number(entry.action.verb);
            stream.number(entry.action.value);
            if (kind == Kind::legs) {
                stream.number(entry.action.word);
            }
        });
    };
    stream.number(routing.address.value);
    table(routing.table);
    stream.list(routing.groups, [&](auto& group) {
        stream.list(group, [&](auto& port) { stream.number(port.value); });
    });
    if (kind == Kind::legs) {
        stream.list(routing.tail, word);
        stream.list(routing.subtables, table);
        stream.list(routing.rewrites, [&](auto& rewrite) {
            stream.number(rewrite.pop);
            stream.list(rewrite.push, word);
            stream.number(rewrite.port.value);
        });
    }
}

// What version 2 adds, after the nodes.
void transfer_attributes(auto& stream, auto& is_drawing, auto& attributes) {
    stream.number(is_drawing);
    stream.list(attributes.measured, [&](auto& attribute) {
        stream.text(attribute.name);
        stream.number(attribute.measure);
        stream.text(attribute.flaw);
        stream.list(attribute.values, [&](auto& link) {
            stream.number(link.low.value);
            stream.number(link.high.value);
            stream.real(link.value);
        });
    });
}

// What version 3 adds after that, for each node.
void transfer_detours(auto& stream, auto& detours) {
    stream.list(detours, [&](auto& detour) {
        stream.number(detour.first.value);
        stream.number(detour.links);
        stream.list(detour.turns, [&](auto& turn) {
            stream.number(turn.port.value);
            stream.number(turn.may_leave);
        });
    });
}

std::uint64_t version_of(std::string_view bytes) {
    return from_little_endian(bytes.substr(magic.size(), version_bytes));
}

std::string_view checked_body(std::string_view bytes) {
    if (!is_binary_plan(bytes)) {
        throw InputError("not a plan; `waypost label` makes one");
    }
    if (bytes.size() < head_bytes + checksum_bytes) {
        throw InputError("the plan is truncated; copy it again, or make it again");
    }
    require_known_version(version_of(bytes));
    const std::uint64_t length =
        from_little_endian(bytes.substr(head_bytes - length_bytes, length_bytes));
    const std::size_t present = bytes.size() - head_bytes - checksum_bytes;
    if (present < length) {
        throw InputError("the plan is truncated: {} bytes are missing; copy it again",
                         length - present);
    }
    if (!bytes.starts_with(magic) || present > length ||
        !bytes.ends_with(checksum(bytes.substr(0, head_bytes + length)))) {
        throw InputError("the plan was altered: its checksum does not match; make it again");
    }
    return bytes.substr(head_bytes, length);
}

}  // namespace

bool is_binary_plan(std::string_view bytes) {
    // The line end is left out: it is there to show damage by a transfer in text mode.
    return !bytes.empty() && magic.starts_with(bytes.substr(0, magic.size() - 2));
}

std::string plan_to_binary(const Plan& plan) {
    Writer writer;
    writer.output = std::string(magic) + little_endian(version_needed(plan), version_bytes) +
                    little_endian(0, length_bytes);
    transfer_head(writer, plan);
    writer.number(plan.graph.size());
    for (const Node node : plan.graph.nodes()) {
        const std::span<const Link> links = plan.graph.links(node);
        transfer_place(writer, plan.graph.identity(node), links);
        transfer_routing(writer, plan.kind, plan.nodes[node]);
    }
    if (version_needed(plan) >= 2) {
        const bool is_drawing = plan.graph.is_drawing();
        transfer_attributes(writer, is_drawing, plan.graph.link_attributes());
    }
    for (const std::vector<Detour>& detours : plan.detours) {
        transfer_detours(writer, detours);
    }
    std::string& bytes = writer.output;
    bytes.replace(head_bytes - length_bytes, length_bytes,
                  little_endian(bytes.size() - head_bytes, length_bytes));
    bytes += checksum(bytes);
    return std::move(bytes);
}

Plan plan_from_binary(std::string_view bytes) {
    Reader reader(checked_body(bytes));
    Plan plan;
    transfer_head(reader, plan);
    const std::uint64_t count = reader.count();
    Reader::require(count <= max_nodes);
    NodeMap<std::vector<Link>> links;
    for (const Node node : NodeRange(count)) {
        Identity identity;
        links.push_back({});
        transfer_place(reader, identity, links[node]);
        plan.graph.add_node(std::move(identity));
        plan.nodes.push_back({});
        transfer_routing(reader, plan.kind, plan.nodes[node]);
    }
    if (version_of(bytes) >= 2) {
        bool is_drawing = false;
        transfer_attributes(reader, is_drawing, plan.graph.link_attributes());
        plan.graph.set_drawing(is_drawing);
    }
    plan.detours = NodeMap<std::vector<Detour>>(version_of(bytes) >= 3 ? count : 0);
    for (std::vector<Detour>& detours : plan.detours) {
        transfer_detours(reader, detours);
    }
    Reader::require(reader.at_end());
    connect_ports(plan.graph, std::move(links));
    check_structure(plan);
    return plan;
}

}  // namespace waypost
