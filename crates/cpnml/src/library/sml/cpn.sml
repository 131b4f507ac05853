(* What CPN ML adds to the top level: multisets, time, list functions, random distributions. *)

infix 9 @
infix 8 `
infix 7 ** // % @+ @++ @@+
infix 6 ++ -- +++
infix 5 ^^
infix 3 == <><> != << >> <<= >>= <<== >>==

type 'a ms = 'a list
type 'a tms = 'a timed list
type time = Prim.time

exception no_singleton

val empty : 'a ms = []
and op ` : int * 'a -> 'a ms = Prim.copies
and op ++ : 'a ms * 'a ms -> 'a ms = Prim.append
and op -- : ''a ms * ''a ms -> ''a ms = Prim.difference
and op ** : int * 'a ms -> 'a ms = Prim.scale
and op >>= : ''a ms * ''a ms -> bool = Prim.includes
and size : 'a ms -> int = Prim.size
and list_to_ms : 'a list -> 'a ms = Prim.identity
and ms_to_list : 'a ms -> 'a list = Prim.identity
and op ^^ : 'a list * 'a list -> 'a list = Prim.append
and mem : ''a list -> ''a -> bool = Prim.mem
and op +++ : 'a tms * 'a tms -> 'a tms = Prim.append
and op @+ : 'a ms * int -> 'a tms = Prim.delayed
and op @++ : 'a ms * Prim.time -> 'a tms = Prim.delayed
and op @@+ : 'a ms * Prim.time -> 'a tms = Prim.delayed
and time : unit -> Prim.time = Prim.clock

fun intTime () : int = Prim.timeToInt (time ())

fun a <<= b = b >>= a
fun a == b = length a = length b andalso (a >>= b)
fun a <><> b = not (a == b)
fun a >> b = length a > length b andalso (a >>= b)
fun a << b = b >> a
fun conditions // multiset = if mem conditions false then [] else multiset
fun conditions % colour = conditions // [colour]
fun filter (keep : 'a -> bool) (multiset : 'a ms) : 'a ms =
  if Prim.isUnread multiset then Prim.filterUnread (keep, multiset)
  else rev (foldl (fn (x, kept) => if keep x then x :: kept else kept) [] multiset)
fun cf (colour, multiset) =
  if Prim.isUnread multiset then length (filter (fn x => x = colour) multiset)
  else foldl (fn (x, count) => if x = colour then count + 1 else count) 0 multiset
fun flatten lists = foldr op ^^ [] lists
fun ext_ms f multiset = flatten (map f multiset)
fun ms_to_col [colour] = colour
  | ms_to_col _ = raise no_singleton
fun ms (timed : 'a tms) = map (fn colour @ _ => colour) timed

fun rm x list = if mem list x then list -- [x] else list
fun rmall x list = filter (fn y => y <> x) list
fun remdupl list = foldr (fn (x, kept) => if mem kept x then kept else x :: kept) [] list
fun contains list wanted = not (mem (map (mem list) wanted) false)
fun contains_all list wanted = list >>= wanted
fun intersect (x :: rest) other = if mem other x then x :: intersect rest (rm x other) else intersect rest other
  | intersect [] _ = []
fun union a b = a ^^ b
fun listsub a b = a -- b
fun ins list x = list ^^ [x]
fun ins_new list x = if mem list x then list else ins list x
fun pos x (y :: rest) = if x = y then 0 else 1 + pos x rest

val op != = op <><>
and op <<== = op <<=
and op >>== = op >>=
and ext_col = map
and fmap = ext_ms


fun inc counter = counter := !counter + 1
fun dec counter = counter := !counter - 1

fun random (multiset : 'a ms) : 'a = Prim.random "random" multiset
val bernoulli : real -> int = Prim.random "bernoulli"
and beta : real * real -> real = Prim.random "beta"
and binomial : int * real -> int = Prim.random "binomial"
and chisq : int -> real = Prim.random "chisq"
and discrete : int * int -> int = Prim.random "discrete"
and erlang : int * real -> real = Prim.random "erlang"
and exponential : real -> real = Prim.random "exponential"
and gamma : real * real -> real = Prim.random "gamma"
and normal : real * real -> real = Prim.random "normal"
and poisson : real -> int = Prim.random "poisson"
and rayleigh : real -> real = Prim.random "rayleigh"
and student : int -> real = Prim.random "student"
and uniform : real * real -> real = Prim.random "uniform"
and weibull : real * real -> real = Prim.random "weibull"
and use : string -> unit = Prim.io "use"
and step : unit -> Prim.large = Prim.tool "step"
and inst : unit -> int = Prim.tool "inst"
and acceptConnection : string * int -> unit = Prim.connection "acceptConnection"
and openConnection : string * string * int -> unit = Prim.connection "openConnection"
and closeConnection : string -> unit = Prim.connection "closeConnection"
and canreceive : string -> bool = Prim.connection "canreceive"
fun send (message : string * 'a * 'b) : unit = Prim.connection "send" message
fun receive (source : string * 'a) : 'b = Prim.connection "receive" source
fun stringEncode (text : string) : 'a = Prim.connection "stringEncode" text
fun stringDecode bytes : string = Prim.connection "stringDecode" bytes
fun integerEncode (number : int) : 'a = Prim.connection "integerEncode" number
fun integerDecode bytes : int = Prim.connection "integerDecode" bytes
