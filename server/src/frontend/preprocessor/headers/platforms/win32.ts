import { constants, each, functions, includes, NORETURN, opaque } from "../notation";
import type { Fallback } from "./fallback";

/** `long` has 32 bits on Windows and 64 here, so these are spelt with `int`. */
const INTEGERS = {
  "unsigned char": "BYTE UCHAR BOOLEAN UINT8",
  char: "CHAR TCHAR CCHAR",
  "unsigned short": "WORD USHORT UINT16",
  short: "SHORT",
  wchar_t: "WCHAR",
  int: "BOOL INT LONG HRESULT INT32",
  unsigned: "DWORD UINT ULONG UINT32",
  "long long": "LONGLONG LONG64 INT64 LONG_PTR INT_PTR SSIZE_T LPARAM LRESULT",
  "unsigned long long": "ULONGLONG ULONG64 DWORD64 UINT64 ULONG_PTR UINT_PTR DWORD_PTR SIZE_T WPARAM SOCKET",
  "void *": "HANDLE HMODULE HINSTANCE HWND HKEY",
};
const withPointers = (name: string): string => `typedef ${name} *P${name}, *LP${name};`;

const TYPES = `
${Object.entries(INTEGERS)
  .map(([type, names]) => each(names, (name) => `typedef ${type} ${name}; ${withPointers(name)}`))
  .join("\n")}
typedef void VOID, *PVOID, *LPVOID;
typedef const void *LPCVOID;
typedef char *PSTR, *LPSTR, *LPTSTR;
typedef const char *PCSTR, *LPCSTR, *LPCTSTR;
typedef WCHAR *PWSTR, *LPWSTR;
typedef const WCHAR *PCWSTR, *LPCWSTR;
typedef union { struct { DWORD LowPart; LONG HighPart; }; LONGLONG QuadPart; } LARGE_INTEGER;
typedef union { struct { DWORD LowPart, HighPart; }; ULONGLONG QuadPart; } ULARGE_INTEGER;
typedef struct { DWORD dwLowDateTime, dwHighDateTime; } FILETIME;
typedef struct { DWORD Data1; WORD Data2, Data3; BYTE Data4[8]; } GUID;
typedef struct _OVERLAPPED { ULONG_PTR Internal, InternalHigh; DWORD Offset, OffsetHigh; HANDLE hEvent; } OVERLAPPED;
${opaque("CRITICAL_SECTION", 40)}
${each("SRWLOCK CONDITION_VARIABLE INIT_ONCE", (name) => `typedef struct { void *Ptr; } ${name};`)}
${each("LARGE_INTEGER FILETIME GUID OVERLAPPED CRITICAL_SECTION SRWLOCK CONDITION_VARIABLE INIT_ONCE", withPointers)}
typedef DWORD (*LPTHREAD_START_ROUTINE)(LPVOID);
typedef INT_PTR (*FARPROC)();`;

export const WIN32: Fallback = {
  name: "win32",
  headers: /^(windows|winbase|windef|winnt|synchapi|processthreadsapi)\.h$/i,
  companions: { headers: /^(process|intrin)\.h$/, macro: "WINAPI" },
  relatives: { headers: /^(winsock2?|ws2tcpip|objbase)\.h$/i },
  text: `
${includes("stddef stdint stdarg stdlib string")}
${each("WINAPI APIENTRY CALLBACK NTAPI WSAAPI PASCAL FAR IN OUT OPTIONAL", (name) => `#define ${name}`)}
${TYPES}
${constants("CONST=const FALSE=0 TRUE INFINITE=0xffffffffU MAX_PATH=260 ERROR_SUCCESS=0 NO_ERROR=0 ERROR_TIMEOUT=1460")}
${constants("WAIT_OBJECT_0=0 WAIT_ABANDONED=0x80 WAIT_TIMEOUT=258 WAIT_FAILED=0xffffffffU INVALID_HANDLE_VALUE=((HANDLE)-1)")}
${constants("SRWLOCK_INIT={0} CONDITION_VARIABLE_INIT={0} INIT_ONCE_STATIC_INIT={0} CONDITION_VARIABLE_LOCKMODE_SHARED=1")}
#define UNREFERENCED_PARAMETER(name) ((void)(name))
#define ZeroMemory(to, size) memset(to, 0, size)
#define CopyMemory memcpy
#define CONTAINING_RECORD(address, type, member) ((type *)((char *)(address) - offsetof(type, member)))
#define MemoryBarrier() __sync_synchronize()
${each("Mutex Event Semaphore", (name) => `#define Create${name} Create${name}A\nHANDLE Create${name}A(), Create${name}W();`)}
HANDLE CreateThread(void *, SIZE_T, LPTHREAD_START_ROUTINE, LPVOID, DWORD, LPDWORD);
${functions("DWORD()", "WaitForSingleObject WaitForSingleObjectEx WaitForMultipleObjects GetLastError")}
${NORETURN} ExitProcess(UINT);
${NORETURN} ExitThread(DWORD);`,
};
