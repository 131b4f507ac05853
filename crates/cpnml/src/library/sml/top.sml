(* The top level of the Standard ML Basis. The type variables 'number, 'signed, 'integral and
   'ordered declare overloaded names. *)

infix 7 * / div mod
infix 6 + - ^
infixr 5 :: @
infix 4 <> > >= < <=
infix 3 := o
infix 0 before

exception Fail of string and Option and Span

val op + : 'number * 'number -> 'number = Prim.add
and op - : 'number * 'number -> 'number = Prim.subtract
and op * : 'number * 'number -> 'number = Prim.multiply
and op / : real * real -> real = Prim.divide
and op div : 'integral * 'integral -> 'integral = Prim.div
and op mod : 'integral * 'integral -> 'integral = Prim.mod
and ~ : 'number -> 'number = Prim.negate
and abs : 'signed -> 'signed = Prim.abs
and op < : 'ordered * 'ordered -> bool = Prim.less
and op <= : 'ordered * 'ordered -> bool = Prim.lessOrEqual
and op > : 'ordered * 'ordered -> bool = Prim.greater
and op >= : 'ordered * 'ordered -> bool = Prim.greaterOrEqual
and op = : ''a * ''a -> bool = Prim.equal
and op <> : ''a * ''a -> bool = Prim.unequal
and not : bool -> bool = Prim.not
and ! : 'a ref -> 'a = Prim.deref
and op := : 'a ref * 'a -> unit = Prim.assign
and real : int -> real = Prim.toReal
and floor : real -> int = Prim.floor
and ceil : real -> int = Prim.ceil
and trunc : real -> int = Prim.trunc
and round : real -> int = Prim.round
and ord : char -> int = Prim.identity
and chr : int -> char = Prim.chr
and size : string -> int = Prim.textSize
and op ^ : string * string -> string = Prim.join
and concat : string list -> string = Prim.concat
and substring : string * int * int -> string = Prim.substring
and explode : string -> char list = Prim.explode
and implode : char list -> string = Prim.implode
and hd : 'a list -> 'a = Prim.hd
and tl : 'a list -> 'a list = Prim.tl
and length : 'a list -> int = Prim.length
and rev : 'a list -> 'a list = Prim.rev
and vector : 'a list -> 'a vector = Prim.vector
and exnName : exn -> string = Prim.exnName
and print : string -> unit = Prim.io "print"

fun (f o g) x = f (g x)
fun x before (_ : unit) = x
fun ignore _ = ()
fun str c = implode [c]
fun exnMessage (Fail message) = "Fail: " ^ message
  | exnMessage other = exnName other

fun valOf (SOME x) = x
  | valOf NONE = raise Option
fun isSome (SOME _) = true
  | isSome NONE = false
fun getOpt (SOME x, _) = x
  | getOpt (NONE, default) = default

fun null [] = true
  | null _ = false
fun foldl f sum (x :: rest) = foldl f (f (x, sum)) rest
  | foldl _ sum [] = sum
fun foldr f sum list = foldl f sum (rev list)
fun app (f : 'a -> unit) (x :: rest) = (f x; app f rest)
  | app _ [] = ()
fun map f list =
  let fun loop (x :: rest, done) = loop (rest, f x :: done)
        | loop ([], done) = rev done
  in if Prim.isUnread list then Prim.mapUnread (f, list) else loop (list, []) end
