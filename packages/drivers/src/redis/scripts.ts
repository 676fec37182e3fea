/** The Lua scripts of the Redis store. Redis runs each as one step. */

/**
 * KEYS: the versions, the entry. ARGV: a new version, whether the connection is new, then the tags. Gives the stamp,
 * and the rows if they have it.
 *
 * A tag with no version gets a new one, so losing the versions outdates every entry. A server that was restarted from a
 * snapshot, or a replica that took over, may hold old versions, so they are dropped unless this run of it made them.
 */
export const read = `
if ARGV[2] == 'true' then
  local info = redis.pcall('INFO', 'server')
  local run = type(info) == 'string' and string.match(info, 'run_id:(%w+)') or ARGV[1]
  if redis.call('HGET', KEYS[1], 'run') ~= run then
    redis.call('DEL', KEYS[1])
    redis.call('HSET', KEYS[1], 'run', run)
  end
end
local versions = {}
for index = 3, #ARGV do
  local version = redis.call('HGET', KEYS[1], ARGV[index])
  if not version then
    version = ARGV[1]
    redis.call('HSET', KEYS[1], ARGV[index], version)
  end
  versions[index - 2] = version
end
local stamp = table.concat(versions, ' ')
local entry = redis.call('HMGET', KEYS[2], 'stamp', 'rows')
if entry[1] == stamp then return { stamp, entry[2] } end
return { stamp }`

/**
 * KEYS: the entries by expiry, their sizes, the entry. ARGV: the stamp, the rows, the milliseconds to live, the most
 * entries, the most bytes. Gives the number of live entries evicted.
 */
export const write = `
local function forget(key)
  redis.call('HINCRBY', KEYS[2], 'total', 0 - tonumber(redis.call('HGET', KEYS[2], key) or 0))
  redis.call('HDEL', KEYS[2], key)
  redis.call('ZREM', KEYS[1], key)
  return redis.call('DEL', key)
end
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
for _, key in ipairs(redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', now, 'LIMIT', 0, 10)) do forget(key) end
forget(KEYS[3])
local evicted = 0
while redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[4]) or tonumber(redis.call('HGET', KEYS[2], 'total')) + #ARGV[2] > tonumber(ARGV[5]) do
  local oldest = redis.call('ZRANGE', KEYS[1], 0, 0)[1]
  if not oldest then
    redis.call('DEL', KEYS[2])
    break
  end
  evicted = evicted + forget(oldest)
end
redis.call('HSET', KEYS[3], 'stamp', ARGV[1], 'rows', ARGV[2])
redis.call('PEXPIRE', KEYS[3], ARGV[3])
redis.call('ZADD', KEYS[1], now + ARGV[3], KEYS[3])
redis.call('HSET', KEYS[2], KEYS[3], #ARGV[2])
redis.call('HINCRBY', KEYS[2], 'total', #ARGV[2])
return evicted`
