-- Wireshark dissector for Waypost's header, on Ethernet and in UDP.
-- Use it with `wireshark -X lua_script:waypost.lua`, or link it into the plugin folder.
local waypost = Proto("waypost", "Waypost compact routing")

local ETHERTYPE = 0x88B5
local FIXED_BYTES = 16
local PREFIX, PATH, DETOUR = 2, 3, 5
local DETOURED = 252
local kinds = { [0] = "neighbor", "interval", "prefix", "path", "legs", "detour" }
local protocols = {
  [4] = "IPv4", [41] = "IPv6", [250] = "hello", [251] = "hello from a node that hears nothing",
  [DETOURED] = "Waypost", [253] = "trace", [254] = "data",
}
local payloads = { [4] = "ip", [41] = "ipv6" }

local fields = waypost.fields
fields.version = ProtoField.uint8("waypost.version", "Version")
fields.kind = ProtoField.uint8("waypost.kind", "Table kind", base.DEC, kinds)
fields.epoch = ProtoField.uint8("waypost.epoch", "Table epoch")
fields.words = ProtoField.uint8("waypost.words", "Address words")
fields.hop_limit = ProtoField.uint16("waypost.hop_limit", "Hop limit")
fields.payload_length = ProtoField.uint16("waypost.payload_length", "Payload length")
fields.protocol = ProtoField.uint8("waypost.protocol", "Next protocol", base.DEC, protocols)
fields.fault = ProtoField.uint8("waypost.fault", "Fault", base.DEC, nil, 0x7F)
fields.left_detour = ProtoField.bool("waypost.left_detour", "Has left a detour early", 8, nil, 0x80)
fields.flow = ProtoField.uint16("waypost.flow", "Flow hash", base.HEX)
fields.source = ProtoField.uint32("waypost.source", "Source host")
fields.destination = ProtoField.uint32("waypost.destination", "Destination")
fields.word = ProtoField.uint32("waypost.word", "Further word")
fields.bits = ProtoField.string("waypost.bits", "Destination bits")
fields.turn_width = ProtoField.uint16("waypost.turn_width", "Bits of a turn")
fields.next_turn = ProtoField.uint16("waypost.next_turn", "Next turn")
fields.turn = ProtoField.uint32("waypost.turn", "Turn to port")

local malformed = ProtoExpert.new("waypost.malformed", "Malformed header", expert.group.MALFORMED,
                                  expert.severity.ERROR)
waypost.experts = { malformed }

local fixed = {
  { fields.version, 1 }, { fields.kind, 1 }, { fields.epoch, 1 }, { fields.words, 1 },
  { fields.hop_limit, 2 }, { fields.payload_length, 2 }, { fields.protocol, 1 },
  { fields.fault, 1 }, { fields.flow, 2 }, { fields.source, 4 },
}

-- Each word holds 31 bits; the last 1 of them all closes the address.
local function bits_of(words)
  local bits = {}
  for word = 0, words:len() / 4 - 1 do
    for bit = 0, 30 do
      bits[#bits + 1] = words:range(4 * word, 4):bitfield(bit, 1)
    end
  end
  return (table.concat(bits):gsub("10*$", ""))
end

-- Each turn is a port and one more bit. Zeros fill the last word.
local function add_turns(header, words)
  header:add(fields.turn_width, words:range(0, 2))
  header:add(fields.next_turn, words:range(2, 2))
  local width = words:range(0, 2):uint()
  if width < 2 or width > 32 then
    header:add_proto_expert_info(malformed)
    return
  end
  for bit = 32, 8 * words:len() - width, width do
    local port = words:bitfield(bit, width - 1)
    if port ~= 0 then
      local turn = header:add(fields.turn, words:range(math.floor(bit / 8), 1), port)
      turn:append_text(words:bitfield(bit + width - 1, 1) == 1 and ", or leave" or "")
    end
  end
end

local function dissect(buffer, packet, tree, on_detour)
  packet.cols.protocol = "Waypost"
  local count = buffer:len() > FIXED_BYTES and buffer(3, 1):uint() or 0
  local length = FIXED_BYTES + 4 * count
  if count == 0 or buffer(0, 1):uint() ~= 1 or length + buffer(6, 2):uint() > buffer:reported_len()
      or length > buffer:len() then
    tree:add(waypost, buffer()):add_proto_expert_info(malformed)
    return
  end

  local header = tree:add(waypost, buffer(0, length))
  local offset = 0
  for _, field in ipairs(fixed) do
    header:add(field[1], buffer(offset, field[2]))
    offset = offset + field[2]
  end
  header:add(fields.left_detour, buffer(9, 1))
  local kind = buffer(1, 1):uint()
  -- What follows the payload is a link's padding.
  local payload = math.min(buffer(6, 2):uint(), buffer:len() - length)
  if kind == DETOUR then
    add_turns(header, buffer(FIXED_BYTES, 4 * count))
    if on_detour or payload == 0 or buffer(8, 1):uint() ~= DETOURED then
      header:add_proto_expert_info(malformed)
      return
    end
    dissect(buffer(length, payload):tvb(), packet, tree, true)
    packet.cols.info:append(string.format(" [on a detour from host %d]", buffer(12, 4):uint()))
    return
  end
  header:add(fields.destination, buffer(offset, 4))
  for place = offset + 4, length - 4, 4 do
    header:add(fields.word, buffer(place, 4))
  end
  local destination = buffer(FIXED_BYTES, 4):uint()
  if kind == PREFIX or kind == PATH then
    local words = buffer(FIXED_BYTES, 4 * count)
    destination = bits_of(words)
    header:add(fields.bits, words, destination)
  end
  packet.cols.info = string.format("%s, host %d to %s", kinds[kind] or "unknown kind",
                                   buffer(12, 4):uint(), destination)

  if payload > 0 then
    local inner = Dissector.get(payloads[buffer(8, 1):uint()] or "data")
    inner:call(buffer(length, payload):tvb(), packet, tree)
  end
end

function waypost.dissector(buffer, packet, tree)
  dissect(buffer, packet, tree, false)
end

DissectorTable.get("ethertype"):add(ETHERTYPE, waypost)
DissectorTable.get("udp.port"):add(ETHERTYPE, waypost)
