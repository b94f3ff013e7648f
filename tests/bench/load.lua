-- Drives wrk for load.py, on one thread. Settings come from the environment:
--   BENCH_METHOD, BENCH_BODY  the request; "{ip}" in the body or the path stands for an address
--   BENCH_ADDRESSES           a file of addresses to go through in turn; without it, each is new and random
--   BENCH_STATUS              the status of a success
--   BENCH_HIT, BENCH_MISS     Lua patterns; a success whose body matches neither is a wrong answer
local method, body = os.getenv("BENCH_METHOD"), os.getenv("BENCH_BODY")
local success, hit, miss = tonumber(os.getenv("BENCH_STATUS")), os.getenv("BENCH_HIT"), os.getenv("BENCH_MISS")
local worker

hits, misses, wrong, example = 0, 0, 0, ""

function setup(thread)
  worker = thread
end

-- wrk shares the cores with the server, so a request must cost it about the same whether or not it names an address.
-- Each is joined from ready parts, and the addresses stay in their file: in memory, they would burden the collector.
local fixed, addresses
local parts_by_length = {}

local function parts_around(ip)
  local mark = ("@"):rep(#ip)
  local whole = wrk.format(method, (wrk.path:gsub("{ip}", mark)), nil, body and (body:gsub("{ip}", mark)))
  local parts = {}
  for part in (whole .. mark):gmatch("(.-)" .. mark) do
    parts[#parts + 1] = part
  end
  return parts
end

local function next_address()
  if addresses then
    return addresses:read() or addresses:seek("set") and addresses:read()
  end
  local random = math.random
  -- data.py sets these addresses aside.
  local last = 4 * random(0, 63) + 2
  return string.format("%d.%d.%d.%d", random(11, 99), random(0, 255), random(0, 255), last)
end

function init()
  math.randomseed(tonumber(os.getenv("BENCH_SEED")))
  if os.getenv("BENCH_ADDRESSES") then
    addresses = assert(io.open(os.getenv("BENCH_ADDRESSES")))
  elseif not (wrk.path .. (body or "")):find("{ip}", 1, true) then
    fixed = wrk.format(method, wrk.path, nil, body)
  end
end

function request()
  if fixed then
    return fixed
  end
  local ip = next_address()
  parts_by_length[#ip] = parts_by_length[#ip] or parts_around(ip)
  return table.concat(parts_by_length[#ip], ip)
end

function response(status, _, reply)
  reply = reply or ""
  if status == success and reply:find(hit) then
    hits = hits + 1
  elseif status == success and miss and reply:find(miss) then
    misses = misses + 1
  else
    wrong, example = wrong + 1, status .. " " .. reply
  end
end

function done(summary)
  local errors = summary.errors
  local failed = worker:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  local example = worker:get("example"):sub(1, 200):gsub("%s", " ")
  print("RESULT", worker:get("hits"), worker:get("misses"), failed, summary.duration, example)
end
