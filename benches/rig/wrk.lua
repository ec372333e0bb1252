-- Arguments: a seed, a file, and perhaps POST. The file's lines are paths of one length, or else the bodies to post.
-- Paths stay in one string, since a million strings would keep the collector busier than the requests.

local draw

function init(args)
  math.randomseed(tonumber(args[1]))
  if args[3] == "POST" then
    local requests = {}
    for body in io.lines(args[2]) do
      requests[#requests + 1] = wrk.format("POST", nil, nil, body)
    end
    draw = function() return requests[math.random(#requests)] end
  else
    local paths = assert(io.open(args[2])):read("*a")
    local width = paths:find("\n")
    local rest = " HTTP/1.1\r\nHost: " .. wrk.headers["Host"] .. "\r\n\r\n"
    draw = function()
      local last = math.random(#paths / width) * width
      return "GET /" .. paths:sub(last - width + 1, last - 1) .. rest
    end
  end
end

function request()
  return draw()
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '{"answers": %d, "seconds": %f, "p50_ms": %f, "p99_ms": %f, "errors": %d}',
    summary.requests, summary.duration / 1e6, latency:percentile(50) / 1e3, latency:percentile(99) / 1e3,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout
  ))
end
